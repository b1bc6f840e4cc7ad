"""Builds stand-ins for px4_msgs with ROS's own generators: PX4's field names, in our own layout.

One package holds all generations, since a build is the slow part. `release` then makes a
`px4_msgs` of those that one release has.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import numpy

NAME = "px4_stand_ins"
_STAMPS = "uint64 timestamp, uint64 timestamp_sample"
_QUALITY = "uint32 device_id, uint8 fix_type, float32 eph, float32 epv"
_GPS = "float64 latitude_deg, float64 longitude_deg, float64 altitude_msl_m"
_HEADING = "float32 heading, float32 heading_offset, float32 heading_accuracy"
FIELDS = {
    "SensorCombined": "uint64 timestamp, float32[3] gyro_rad, uint32 gyro_integral_dt, "
    "int32 accelerometer_timestamp_relative, float32[3] accelerometer_m_s2, "
    "uint32 accelerometer_integral_dt, uint8 accelerometer_clipping, uint8 gyro_clipping, "
    "uint8 accel_calibration_count, uint8 gyro_calibration_count",
    "OldGps": f"{_STAMPS}, int32 lat, int32 lon, int32 alt, int32 alt_ellipsoid, {_QUALITY}",
    "SensorGps": f"{_STAMPS}, {_GPS}, float64 altitude_ellipsoid_m, {_QUALITY}, {_HEADING}",
    "SensorGnss": f"{_STAMPS}, float64 latitude, float64 longitude, float64 altitude_msl, "
    f"float64 altitude_ellipsoid, {_QUALITY}",
    "VehicleGnss": f"uint32 MESSAGE_VERSION=2, {_STAMPS}, SensorGnss receiver",
    "VehicleGnssHeading": f"{_STAMPS}, {_HEADING}, float32 baseline_length, bool usable",
}
RELEASES = {
    "old": {"SensorCombined": "SensorCombined", "SensorGps": "OldGps"},
    "current": {name: name for name in ("SensorCombined", "SensorGps")},
    "next": {name: name for name in FIELDS if name not in ("OldGps", "SensorGps")},
}
_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
_LIBRARIES = [
    *_SUPPORTS, "rosidl_typesupport_c", "rosidl_typesupport_fastrtps_cpp", "rosidl_runtime_c",
    "fastcdr", "rcutils", "rmw", "stdc++",
]  # fmt: skip
# A sourced ROS, or else the wheels.
PREFIXES = os.environ.get("AMENT_PREFIX_PATH", sys.prefix).split(os.pathsep)


def missing_tool():
    if not find_spec("rosidl_cli") or not find_spec("rosidl_cli.command.hash"):
        return "a rosidl command that can generate C, as Jazzy's can"
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return "Python's headers"
    return None if shutil.which("c++") else "a C++ compiler"


def build(folder):
    """Makes the package importable from the folder."""
    environment = {**os.environ, "AMENT_PREFIX_PATH": os.pathsep.join(PREFIXES)}
    # In a process of its own, since the generators take over stdout.
    subprocess.run([sys.executable, __file__], cwd=folder, env=environment, check=True)
    package = folder / NAME
    includes = [folder, sysconfig.get_path("include"), numpy.get_include()]
    flags = ["-shared", "-fPIC", "-w"]
    for prefix in PREFIXES:
        includes += [Path(prefix, "include"), *Path(prefix, "include").glob("*/")]
        flags += [f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    flags += [f"-I{path}" for path in includes]
    # The C++ files go as one, since their headers are most of the work.
    together = "".join(f'#include "{path}"\n' for path in sorted(package.rglob("*.cpp")))
    (folder / "together.cpp").write_text(together)
    sources = [folder / "together.cpp", *package.rglob("*.c")]
    library, alias = (folder / f"lib{NAME}__{support}.so" for support in _SUPPORTS)
    libraries = [f"-l{name}" for name in _LIBRARIES]
    subprocess.run(["cc", *flags, *sources, *libraries, "-o", library], check=True)
    alias.symlink_to(library)
    # ROS asks for that library by both names. Python's module only has it loaded under each.
    links = [f"-L{folder}", f"-Wl,-rpath,{folder},--no-as-needed"]
    links += [f"-l{NAME}__{support}" for support in _SUPPORTS]
    module = package / f"{NAME}_s__rosidl_typesupport_c.so"
    subprocess.run(["cc", "-shared", *links, "-o", module], check=True)


def release(name, folder):
    """Writes that release's `px4_msgs` into the folder."""
    (folder / "px4_msgs").mkdir()
    lines = [f"from {NAME}.msg import {ours} as {real}\n" for real, ours in RELEASES[name].items()]
    (folder / "px4_msgs" / "__init__.py").touch()
    (folder / "px4_msgs" / "msg.py").write_text("".join(lines))


def _generate():
    from rosidl_adapter.msg import convert_msg_to_idl
    from rosidl_generator_c.cli import GenerateC
    from rosidl_generator_py.cli import GeneratePython
    from rosidl_typesupport_c.cli import GenerateCTypesupport
    from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport
    from rosidl_typesupport_introspection_c.cli import GenerateIntrospectionCTypesupport

    Path("msg").mkdir()
    for name, fields in FIELDS.items():
        Path(f"msg/{name}.msg").write_text(fields.replace(", ", "\n") + "\n")
        convert_msg_to_idl(Path.cwd(), NAME, Path(f"msg/{name}.msg"), Path("msg").resolve())
    files = [f"msg/{name}.idl" for name in FIELDS]
    for generator in (
        GenerateC("c"),
        GenerateFastRTPSCTypesupport("fastrtps_c"),
        GenerateCTypesupport("c", typesupport_implementations=_SUPPORTS),
        GenerateIntrospectionCTypesupport("introspection_c"),
        GeneratePython("py", typesupport_implementations=["rosidl_typesupport_c"]),
    ):
        generator.generate(NAME, files, [], Path(NAME).resolve())


if __name__ == "__main__":
    _generate()
