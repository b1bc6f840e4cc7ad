"""The node's parameters, as `ros2 run` and `ros2 param` give and read them."""

import itertools
import re
import signal
import subprocess
from contextlib import nullcontext

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from gnss_inertial_init import Config, InputError
from gnss_inertial_init.parameters import preset_path
from gnss_inertial_init.ros.parameters import given_values, node_config
from gnss_inertial_init.ros.process.arguments import mended, refuse_skipped_sections
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND

pytestmark = pytest.mark.usefixtures("ros")


def call(live, kind, service, **fields):
    client = live.listener.node.create_client(kind, f"gnss_inertial_init/{service}")
    assert client.wait_for_service(timeout_sec=20)
    future = client.call_async(kind.Request(**fields))
    assert live.listener.wait(future.done)
    return future.result()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("-p gnss.lever_am:=[0.0,0.0,1.0]", "gnss.lever_am; did you mean gnss.lever_arm"),
        ("-p gnss.sigma:=-1", "gnss.sigma is -1"),
        ("-p gnss.lever_arm:=[]", "gnss.lever_arm"),
        ("-p use_sim_time:=1", "use_sim_time"),
        ("-p gnss.sigma", "gnss.sigma"),
        ("--params-file missing.yaml", "missing.yaml"),
        ("--params-file broken.yaml", "broken.yaml"),
        ("-r __ns:=/uav3 --params-file bare.yaml", "this node is /uav3/gnss_inertial_init"),
        ("-r __node:=renamed --params-file bare.yaml", "bare.yaml sets gnss.delay"),
        ("-r __ns:=/uav3 -p gnss_inertial_init:gnss.delay:=0.2", "-p sets gnss.delay"),
        ("--bogus", "--bogus"),
        ("-r imu:=both -r fix:=both", "/both"),
    ],
)
def test_refused_by_name_in_one_line(words, named, tmp_path):
    (tmp_path / "broken.yaml").write_text("/**: [1")
    (tmp_path / "bare.yaml").write_text("gnss_inertial_init: {ros__parameters: {gnss.delay: 0.2}}")
    command = [*NODE_COMMAND, "--ros-args", *words.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    (line,) = (done.stdout + done.stderr).splitlines()
    assert named in line


def test_loose_numbers_are_accepted_and_all_is_described(tmp_path):
    ours = tmp_path / "ours.yaml"
    ours.write_text(
        "/**:\n  ros__parameters:\n    imu:\n      gyro_noise: 1e-3\n"
        "    frequency: 30.0\n    map_frame: theirs\n"  # for other nodes
        "    gnss:\n      port: /dev/ttyACM0\n      sigma: 2\n      lever_arm: [0.1, 0, 1e-2]\n"
    )
    files = [preset_path("mavros"), ours]
    command = [*NODE_COMMAND, "--ros-args", *(f"{w}" for f in files for w in ("--params-file", f))]
    given = {"imu.mounting_rpy_deg": [180, 0.5, 0], "method.window": 30.0}
    expected = Config.from_file(files[0]).with_values(
        {**given, "imu.gyro_noise": 0.001, "gnss.sigma": 2, "gnss.lever_arm": (0.1, 0, 0.01)}
    )
    names = list(expected.values())
    with rig(given | {"robot_name": "uav1"}, command) as live:
        values = call(live, GetParameters, "get_parameters", names=names).values
        descriptors = call(live, DescribeParameters, "describe_parameters", names=names).descriptors
        change = Parameter("gnss.sigma", value=3.0).to_parameter_msg()
        (result,) = call(live, SetParameters, "set_parameters", parameters=[change]).results
        live.node.process.send_signal(signal.SIGTERM)
        assert live.node.process.wait(timeout=20) == 0

    for name, value, descriptor in zip(names, values, descriptors, strict=True):
        value, wanted = parameter_value_to_python(value), expected.values()[name]
        wanted = list(wanted) if isinstance(wanted, tuple) else wanted
        assert (type(value), value) == (type(wanted), wanted), name
        assert expected.definitions()[name].help in descriptor.description
    assert descriptors[names.index("gnss.sigma")].floating_point_range[0].from_value > 0
    assert not result.successful
    assert "mavros.yaml" not in live.node.log
    assert "ours.yaml" not in live.node.log
    assert "for other nodes: frequency, gnss.port, map_frame, robot_name" in live.node.log


@pytest.mark.parametrize(
    ("given", "timeout"),
    [({}, 0.5), ({"imu.max_gap": 3}, 3), ({"imu.max_gap": 3, "input.imu_timeout": 0.2}, 0.2)],
)
def test_the_watchdog_is_prompt_unless_told_otherwise(given, timeout):
    assert node_config(given).input.imu_timeout == timeout


FORMS = {
    "nested": "/**: {ros__parameters: {gnss: {sigma: %s}}}",
    "dotted": "/**: {ros__parameters: {gnss.sigma: %s}}",
    "own section": "/uav1/ordered: {ros__parameters: {gnss: {sigma: %s}}}",
    "nested section": "uav1: {ordered: {ros__parameters: {gnss.sigma: %s}}}",
    "assignment": None,
}


def given_by(words, folder):
    arguments = ["--ros-args", *mended(words, folder)]
    node = Node("ordered", namespace="uav1", cli_args=arguments, start_parameter_services=False)
    given = given_values(node)
    node.destroy_node()
    return node_config(given)


def test_the_last_argument_wins_however_each_is_written(tmp_path):
    for forms in itertools.product(FORMS, repeat=2):
        words = []
        for sigma, form in enumerate(["nested", *forms], start=2):  # the first is as a preset
            if FORMS[form]:
                (tmp_path / f"{sigma}.yaml").write_text(FORMS[form] % sigma)
                words += ["--params-file", str(tmp_path / f"{sigma}.yaml")]
            else:
                words += ["-p", f"gnss.sigma:={sigma}"]
        assert given_by(words, tmp_path).gnss.sigma == 4, forms


def test_a_file_past_the_size_limit_goes_to_ros_unread(tmp_path):
    path = tmp_path / "stack.yaml"
    path.write_text("/**:\n  ros__parameters:\n" + "".join(f"    n{i}: 1\n" for i in range(30_000)))
    words = ["--params-file", str(path)]
    assert mended(words, tmp_path) == words


def test_other_nodes_sections_override_nothing(tmp_path):
    (tmp_path / "one.yaml").write_text(f"{FORMS['nested'] % 2}\n{FORMS['own section'] % 3}")
    (tmp_path / "two.yaml").write_text("/uav2/ordered: {ros__parameters: {gnss.sigma: 9}}")
    words = [w for name in ("one", "two") for w in ("--params-file", f"{tmp_path}/{name}.yaml")]
    assert given_by([*words, "-p", "other:gnss.sigma:=8"], tmp_path).gnss.sigma == 3


@pytest.mark.parametrize(
    ("sections", "refused"),
    [
        ("/**", None),
        ("/*/ordered", None),
        ("/**/ordered", None),
        ("uav1/**", None),
        ("/uav2/ordered /uav1/ordered", None),
        ("/** /uav2/** /uav1/*", None),
        ("/** ordered /uav1/ordered", None),
        ("/**/other /**/ordered", None),
        ("ordered", "ordered"),
        ("/*", "/*"),
        ("/uav1", "/uav1"),
        ("/uav1/orderd", "/uav1/orderd"),
        ("/uav2/ordered /uav3/ordered", "/uav2/ordered"),
        ("/** ordered", "ordered"),
        ("/** /uav_1/ordered", "/uav_1/ordered"),
        ("/**/ordered /uav_1/**", "/uav_1/**"),
    ],
)
def test_a_file_is_refused_if_ros_would_skip_what_may_be_this_nodes(sections, refused, tmp_path):
    """The last section is meant for the node, which is /uav1/ordered."""
    lines = ["/uav1/driver: {ros__parameters: {gnss.port: usb, gps.lever_arm: 1.0}}"]
    for sigma, section in enumerate(sections.split(), start=2):
        lines.append(f"{section}: {{ros__parameters: {{gnss.sigma: {sigma}}}}}")
    (tmp_path / "p.yaml").write_text("\n".join(lines))
    words = ["--params-file", str(tmp_path / "p.yaml")]
    assert (given_by(words, tmp_path).gnss.sigma != sigma) == bool(refused)  # by rclpy itself
    with (
        pytest.raises(InputError, match=re.escape(f"for {refused},")) if refused else nullcontext()
    ):
        refuse_skipped_sections(words, "/uav1/ordered", Config().definitions())


@pytest.mark.parametrize("written", ["(0.1, 0.0, -0.2)", "'[0.1, 0, -2e-1]'"])
def test_a_list_may_arrive_as_text(written, tmp_path):
    assert given_by(["-p", f"gnss.lever_arm:={written}"], tmp_path).gnss.lever_arm == (0.1, 0, -0.2)
