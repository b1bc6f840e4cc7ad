"""Writes test recordings with other code than the readers': rosbags, or the formats' own rules."""

import struct
from contextlib import contextmanager
from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.simulation.simulator import simulate

START_NS = 1_698_218_948_305_000_123
CUSTOM = {
    "gnss_comm/msg/GnssTimeMsg": "uint32 week\nfloat64 tow",
    "gnss_comm/msg/GnssPVTSolnMsg": "GnssTimeMsg time\nuint8 fix_type\nbool valid_fix\n"
    "bool diff_soln\nuint8 carr_soln\nuint8 num_sv\n"
    + "".join(
        f"float64 {name}\n"
        for name in (
            "latitude",
            "longitude",
            "altitude",
            "height_msl",
            "h_acc",
            "v_acc",
            "p_dop",
            "vel_n",
            "vel_e",
            "vel_d",
            "vel_acc",
        )
    ),
    "gnss_comm/msg/GnssTimePulseInfoMsg": "GnssTimeMsg time\nbool utc_based\nuint32 time_sys",
    "gvins/msg/LocalSensorExternalTrigger": "std_msgs/Header header\nuint32 trigger_id\n"
    "uint32 event_id\nbuiltin_interfaces/Time timestamp_host",
}


@cache
def flight(name="takeoff", duration=6, **setup):
    return simulate(name, duration, start_ns=START_NS, **setup)


def split(recording):
    items = list(recording.measurements())
    return tuple([item for item in items if isinstance(item, kind)] for kind in (ImuSample, Fix))


@cache
def store(ros1):
    types = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, text in CUSTOM.items():
        types.register(get_types_from_msg(text, name))
    return types


class Bag:
    def __init__(self, writer, ros1, frame="imu_link", little_endian=True):
        self.writer, self.ros1, self.frame, self.little_endian = writer, ros1, frame, little_endian
        self.store, self.connections = store(ros1), {}

    def new(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def time(self, stamp_ns):
        return self.new("builtin_interfaces/Time", *divmod(stamp_ns, 10**9))

    def header(self, stamp_ns):
        return self.new("std_msgs/Header", *[7] * self.ros1, self.time(stamp_ns), self.frame)

    def write(self, topic, time_ns, kind, *fields):
        message = self.new(kind, *fields)
        kind = message.__msgtype__
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(topic, kind, typestore=self.store)
        if self.ros1:
            data = self.store.serialize_ros1(message, kind)
        else:
            data = self.store.serialize_cdr(message, kind, little_endian=self.little_endian)
        self.writer.write(self.connections[topic], time_ns, data)

    def imu(self, topic, sample, time_ns=None, scale=1.0, xyzw=(0.0, 0.0, 0.0, 0.0), variance=1.0):
        rates = self.new("geometry_msgs/Vector3", *sample.angular_velocity)
        forces = self.new("geometry_msgs/Vector3", *(scale * a for a in sample.acceleration))
        orientation, noise = self.new("geometry_msgs/Quaternion", *xyzw), np.full(9, variance)
        fields = self.header(sample.stamp_ns), orientation, noise, rates, noise, forces, noise
        self.write(topic, time_ns or sample.stamp_ns, "sensor_msgs/Imu", *fields)

    def fix(self, topic, fix, time_ns=None, service=1):
        status = self.new("sensor_msgs/NavSatStatus", fix.status, service)
        covariance = np.diag(np.square(fix.sigma_enu or (0.0, 0.0, 0.0))).ravel()
        fields = status, fix.latitude, fix.longitude, fix.altitude, covariance, 0
        header = self.header(fix.stamp_ns)
        self.write(topic, time_ns or fix.stamp_ns, "sensor_msgs/NavSatFix", header, *fields)

    def image(self, time_ns, pixels):
        fields = self.header(time_ns), 1, len(pixels), "mono8", 0, len(pixels), pixels
        self.write("/camera", time_ns, "sensor_msgs/Image", *fields)

    def add(self, measurements, image_every=0, image_size=20_000):
        pixels = np.random.default_rng(0).integers(0, 255, image_size, dtype=np.uint8)
        for count, item in enumerate(measurements):
            if isinstance(item, ImuSample):
                self.imu("/sensors/imu", item)
            else:
                self.fix("/sensors/fix", item)
            if image_every and count % image_every == 0:
                self.image(item.stamp_ns, pixels)


@contextmanager
def open_bag(path, kind="ros1", **options):
    """`kind` is ros1, sqlite3 or mcap, and after a space its compression."""
    storage, _, compression = kind.upper().partition(" ")
    if storage == "ROS1":
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 1 << 17
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        yield Bag(writer, storage == "ROS1", **options)


def write_ulog(path, topics, **parameters):
    """`topics` maps a name to its fields, as ULog declares them, and its rows."""
    codes = {
        "uint64_t": "Q",
        "int32_t": "i",
        "uint32_t": "I",
        "uint8_t": "B",
        "float": "f",
        "double": "d",
    }

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts += [message(b"F", f"{name}:{fields}".encode()) for name, (fields, _) in topics.items()]
    for name, value in parameters.items():
        key = f"float {name}".encode()
        parts.append(message(b"P", bytes([len(key)]) + key + struct.pack("<f", value)))
    rows = []
    for number, (name, (fields, values)) in enumerate(topics.items()):
        parts.append(message(b"A", struct.pack("<BH", 0, number) + name.encode()))
        for other, (nested, _) in topics.items():
            fields = fields.replace(f"{other} receiver;", nested)
        kinds = [field.split()[0].rstrip("]").partition("[") for field in fields.split(";")[:-1]]
        layout = "<H" + "".join(count + codes[kind] for kind, _, count in kinds)
        rows += [(row[0], message(b"D", struct.pack(layout, number, *row))) for row in values]
    path.write_bytes(b"".join(parts + [data for _, data in sorted(rows)]))


def write_dataflash(path, tables, text=False):
    """`tables` maps a name to its format, its column names and its rows in real units."""
    codes = {"L": ("i", 1e7), "e": ("i", 100), "c": ("h", 100), "C": ("H", 100)}
    tables = {"FMT": ("BBnNZ", "Type,Length,Name,Format,Columns", []), **tables}
    parts, rows = [], []
    for number, (name, (letters, columns, values)) in enumerate(tables.items(), start=128):
        layout = "<" + "".join(codes.get(letter, (letter,))[0] for letter in letters)
        layout = layout.replace("N", "16s")
        size = 89 if name == "FMT" else 3 + struct.calcsize(layout)
        words = [word.encode() for word in (name, letters, columns)]
        parts.append(
            f"FMT, {number}, {size}, {name}, {letters}, {columns}\r\n".encode()
            if text
            else b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, size, *words)
        )
        for row in values:
            pairs = zip(letters, row, strict=True)
            packed = [round(x * codes[k][1]) if k in codes else x for k, x in pairs]
            packed = [x.encode() if isinstance(x, str) else x for x in packed]
            line = ", ".join(map(str, (name, *row))).encode() + b"\r\n"
            data = b"\xa3\x95" + bytes([number]) + struct.pack(layout, *packed)
            rows.append((row[0], line if text else data))
    path.write_bytes(b"".join(parts + [data for _, data in sorted(rows)]))


def write_euroc(folder, recording):
    """The dataset's own layout and headers. Its truth begins a second after the IMU."""
    truth, mav0 = recording.reference, folder / "mav0"
    imu_titles = [f"w_RS_S_{axis} [rad s^-1]" for axis in "xyz"]
    imu_titles += [f"a_RS_S_{axis} [m s^-2]" for axis in "xyz"]
    truth_titles = [f" p_RS_R_{a} [m]" for a in "xyz"] + [f" q_RS_{a} []" for a in "wxyz"]
    poses = np.hstack([truth.position_enu, np.roll(truth.orientation_xyzw, 1, axis=1)]).tolist()
    rows = [(stamp, *pose) for stamp, pose in zip(truth.stamps_ns.tolist(), poses, strict=True)]
    samples = [(s.stamp_ns, *s.angular_velocity, *s.acceleration) for s in split(recording)[0]]
    for name, titles, table in (
        ("imu0", ["#timestamp [ns]", *imu_titles], samples),
        (
            "state_groundtruth_estimate0",
            ["#timestamp", *truth_titles],
            [row for row in rows if row[0] >= START_NS + 10**9],
        ),
    ):
        (mav0 / name).mkdir(parents=True)
        lines = (",".join(map(str, row)) + "\r\n" for row in [titles, *table])
        (mav0 / name / "data.csv").write_text("".join(lines))
    return folder
