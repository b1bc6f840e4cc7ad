"""EuRoC, and GVINS and MARS-LVIG on bags written to their published descriptions."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from recording_makers import START_NS, flight, open_bag, split, write_euroc
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Initializer
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.geodesy import EnuFrame
from gnss_inertial_init.parameters import preset_path
from gnss_inertial_init.recordings import MadeFixes, open_recording
from gnss_inertial_init.report import metrics

SECOND = 10**9
LEAP = 18 * SECOND
LIVOX_RPY = (10.0, 88.0, 40.0)


@pytest.fixture(scope="module")
def euroc(tmp_path_factory):
    return write_euroc(tmp_path_factory.mktemp("euroc") / "V9_01", flight("turns", 20))


def local(fixes, made):
    frame = EnuFrame(made.origin)
    return np.array([frame.to_enu(fix.latitude, fix.longitude, fix.altitude) for fix in fixes])


def test_euroc_from_any_level_or_zipped(euroc, tmp_path):
    expected = split(open_recording(euroc))
    assert expected[0] == split(flight("turns", 20))[0]
    archive = shutil.make_archive(tmp_path / "V9_01", "zip", euroc)
    for path in [archive, *euroc.rglob("*")]:
        recording = open_recording(path)
        assert (recording.name, split(recording)) == ("V9_01", expected)


def test_euroc_bag_with_its_truth_beside_it(euroc, tmp_path):
    imu, _ = expected = split(open_recording(euroc))
    with open_bag(tmp_path / "V9_01.bag") as bag:
        bag.imu("/fcu/imu", imu[0])
        for sample in imu:
            bag.imu("/imu0", sample)
    with pytest.raises(InputError, match=r"beside it as V9_01\.csv"):
        open_recording(tmp_path / "V9_01.bag")
    truth = euroc / "mav0/state_groundtruth_estimate0/data.csv"
    assert split(open_recording(tmp_path / "V9_01.bag", truth=truth)) == expected
    shutil.make_archive(tmp_path / "V9_01", "zip", euroc)
    assert split(open_recording(tmp_path / "V9_01.bag")) == expected
    (tmp_path / "V9_01.csv").write_text(truth.read_text().replace("\n16982", "\n16983"))
    with pytest.raises(InputError, match="another sequence's truth"):
        open_recording(tmp_path / "V9_01.bag")


def test_made_fixes_follow_rate_heading_origin_and_lever_arm(euroc):
    made = MadeFixes(2, 0, origin=(-33.9, -70.7, 500), heading_deg=90, lever_arm=(0.5, 0, 0.2))
    recording, truth = open_recording(euroc, made_fixes=made), flight("turns", 20).reference
    stamps = [fix.stamp_ns for fix in split(recording)[1]]
    assert stamps[:3] == [START_NS + SECOND + k * SECOND // 2 for k in range(3)]
    rows = np.searchsorted(truth.stamps_ns, stamps)
    arm = Rotation.from_quat(truth.orientation_xyzw[rows]).apply(made.lever_arm)
    east, north, up = (truth.position_enu[rows] + arm).T
    assert np.allclose(local(split(recording)[1], made), np.c_[-north, east, up], atol=1e-6)
    turn = metrics.attitude_error(truth.orientation_xyzw[rows[3]], recording.reference, stamps[3])
    assert turn[0] == pytest.approx(-90)
    assert recording.parameters == {"gnss.lever_arm": made.lever_arm}


def test_made_noise_is_seeded_and_of_the_size_asked(euroc):
    def errors(**options):
        made = [MadeFixes(rate=20, noise=0), MadeFixes(rate=20, **options)]
        clean, noisy = (local(split(open_recording(euroc, made_fixes=m))[1], m) for m in made)
        return noisy - clean

    white = errors()
    assert white.std() == pytest.approx(0.2, rel=0.1)
    assert np.array_equal(white, errors(seed=0))
    assert not np.allclose(white, errors(seed=1))
    steps = np.diff(errors(noise=0, wander=1.0), axis=0)
    assert steps.std() == pytest.approx(math.sqrt(2 * 0.05 / 30), rel=0.1)


def gps_time(bag, stamp_ns):
    week, rest = divmod(stamp_ns - 315_964_800 * SECOND, 604_800 * SECOND)
    return bag.new("gnss_comm/GnssTimeMsg", week, rest / SECOND)


def ublox(bag, fix, offset=LEAP, fix_type=3, carrier=0, valid=True, pvt=True):
    stamp, arrival = fix.stamp_ns + offset, fix.stamp_ns + SECOND // 20
    position = fix.latitude, fix.longitude, fix.altitude
    if pvt:
        fields = (
            fix_type,
            valid,
            False,
            carrier,
            20,
            *position,
            0.0,
            0.68,
            1.15,
            1.0,
            1.0,
            2.0,
            3.0,
            0.1,
        )
        kind = "gnss_comm/GnssPVTSolnMsg"
        bag.write("/ublox_driver/receiver_pvt", arrival, kind, gps_time(bag, stamp), *fields)
    brief = replace(fix, stamp_ns=stamp, sigma_enu=None, status=fix_type)
    bag.fix("/ublox_driver/receiver_lla", brief, arrival + 1000, service=carrier)


@pytest.mark.parametrize("kind", ["ros1", "mcap"])
def test_ublox_status_accuracy_and_gps_time(tmp_path, kind):
    imu, fixes = split(flight())
    cases = [{"fix_type": fix_type} for fix_type in range(6)]
    cases += [{"carrier": 2}, {"valid": False}, {"pvt": False}, {}]
    with open_bag(tmp_path / "bag", kind) as bag:
        for sample in imu:
            bag.imu("/imu0", sample)
        for fix, case in zip(fixes, cases, strict=False):
            ublox(bag, fix, **case)
    recording = open_recording(tmp_path / "bag")
    found = split(recording)[1]
    assert recording.format.startswith("GVINS")
    assert [fix.stamp_ns for fix in found] == [fix.stamp_ns for fix in fixes[:10]]
    assert [fix.status for fix in found] == [-1, -1, 0, 0, 0, -1, 2, -1, 0, 0]
    assert [fix.sigma_enu for fix in found[-2:]] == [None, (0.68, 0.68, 1.15)]
    assert math.isnan(found[2].altitude)
    assert recording.reference.velocity_enu[0].tolist() == [2.0, 1.0, -3.0]


def write_gvins(path, recording, offset, utc_pulses=True):
    imu, fixes = split(recording)
    with open_bag(path) as bag:
        for sample in imu:
            bag.imu("/imu0", sample)
        for fix in fixes:
            ublox(bag, fix, offset, carrier=2)
        for second in range(
            (START_NS + offset) // SECOND + 1, (imu[-1].stamp_ns + offset) // SECOND
        ):
            local_ns = second * SECOND - offset
            announced = gps_time(bag, second * SECOND - LEAP * utc_pulses), utc_pulses, 0
            kind = "gnss_comm/GnssTimePulseInfoMsg"
            bag.write(
                "/ublox_driver/time_pulse_info", local_ns - SECOND * 9 // 10, kind, *announced
            )
            if second % 5 == 0:
                fields = bag.header(local_ns), 0, 0, bag.time(local_ns)
                bag.write(
                    "/external_trigger", local_ns + 999, "gvins/LocalSensorExternalTrigger", *fields
                )


def write_mars(path, recording, dji_ns=0):
    (imu, fixes), truth = split(recording), recording.reference
    mounting = Rotation.from_euler("xyz", LIVOX_RPY, degrees=True)
    airframe = (Rotation.from_quat(truth.orientation_xyzw) * mounting.inv()).as_quat()
    with open_bag(path) as bag:
        for sample in imu:
            bag.imu("/livox/imu", sample, scale=1 / 9.80665)
        bag.imu("/dji_osdk_ros/imu", imu[0])
        for fix in fixes:
            ublox(bag, fix)
            rtk = replace(
                fix, stamp_ns=fix.stamp_ns + dji_ns, altitude=fix.altitude + 8.6, sigma_enu=None
            )
            bag.fix("/dji_osdk_ros/rtk_position", rtk)
            bag.fix("/dji_osdk_ros/gps_position", replace(fix, sigma_enu=(25.6, 25.6, 34.0)))
        for stamp, attitude in zip((truth.stamps_ns + dji_ns).tolist(), airframe, strict=True):
            fields = bag.header(stamp), bag.new("geometry_msgs/Quaternion", *attitude)
            bag.write("/dji_osdk_ros/attitude", stamp, "geometry_msgs/QuaternionStamped", *fields)


def heading_error(recording, preset, truth):
    config = Config.from_file(preset_path(preset))
    core = Initializer(config)
    assert any(core.add(item) and core.initialized for item in recording.measurements())
    return metrics.errors(core.declaration, truth, None, config.imu.mounting_rpy_deg).heading_deg


@pytest.mark.parametrize("utc_pulses", [True, False])
def test_gvins_clock_is_measured_from_the_pulses(tmp_path, utc_pulses):
    original = flight("turns", 20)
    write_gvins(tmp_path / "a.bag", original, LEAP + 731_000_000, utc_pulses)
    recording = open_recording(tmp_path / "a.bag")
    assert [f.stamp_ns for f in split(recording)[1]] == [f.stamp_ns for f in split(original)[1]]
    assert abs(heading_error(recording, "gvins", original.reference)) < 15


def test_mars_lvig(tmp_path):
    original = flight("takeoff", 40, mounting_rpy_deg=LIVOX_RPY)
    write_mars(tmp_path / "a.bag", original)
    recording = open_recording(tmp_path / "a.bag")
    assert recording.format == "MARS-LVIG bag, /livox/imu and /ublox_driver/receiver_lla"
    assert split(recording)[0][9].acceleration == pytest.approx(split(original)[0][9].acceleration)
    found, true = (Rotation.from_quat(r.reference.orientation_xyzw) for r in (recording, original))
    assert np.degrees((found * true.inv()).magnitude()).max() < 1
    assert recording.reference.origin[2] == pytest.approx(split(original)[1][0].altitude)
    assert abs(heading_error(recording, "mars_lvig", recording.reference)) < 15

    fused = open_recording(tmp_path / "a.bag", fix_topic="/dji_osdk_ros/gps_position")
    assert split(fused)[1][0] == replace(split(original)[1][0], sigma_enu=None)
    assert "fused" in fused.warnings[0]


@pytest.mark.parametrize("lag", [0.41, -0.59])
def test_mars_lvig_reference_is_moved_to_the_imus_clock(tmp_path, lag):
    original = flight("takeoff", 40, mounting_rpy_deg=LIVOX_RPY)
    write_mars(tmp_path / "a.bag", original, round(lag * SECOND))
    recording = open_recording(tmp_path / "a.bag")
    found, true = recording.reference, original.reference
    assert np.abs(found.stamps_ns - true.stamps_ns).max() <= SECOND // 100
    turns = (
        Rotation.from_quat(found.orientation_xyzw) * Rotation.from_quat(true.orientation_xyzw).inv()
    )
    assert np.degrees(turns.magnitude()).max() < 1
    fix = split(original)[1][150]
    place = EnuFrame(found.origin).to_enu(fix.latitude, fix.longitude, fix.altitude)
    row = np.abs(found.stamps_ns - fix.stamp_ns).argmin()
    assert found.position_enu[row] == pytest.approx(place, abs=0.15)
    assert recording.warnings == []

    topic = "/dji_osdk_ros/rtk_position"
    (warning,) = open_recording(tmp_path / "a.bag", fix_topic=topic).warnings
    assert f"set gnss.delay to {lag}" in warning
    assert open_recording(tmp_path / "a.bag", fix_topic=topic, fix_delay=lag).warnings == []


@pytest.mark.parametrize("given", [[], ["--params", "mars_lvig"]])
def test_a_calibration_suits_the_drivers_own_topics_and_the_bag(tmp_path, capsys, given):
    original, bag, file = (
        flight("yawing", 20, imu_rate=50.0),
        tmp_path / "a.bag",
        tmp_path / "a.yaml",
    )
    write_mars(bag, original)
    assert main(["calibrate", str(bag), "--output", str(file), *given]) == 0
    assert "imu_topic:=/livox/imu fix_topic:=/ublox_driver/receiver_lla" in capsys.readouterr().out
    config = Config.from_file(file)
    assert config.imu.accel_scale == pytest.approx(9.80665)
    assert config.gnss.delay == pytest.approx(18, abs=0.05)

    assert main(["replay", str(bag), "--params", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == []


def test_mars_lvig_gives_no_reference_where_the_mounting_cannot_be_found(tmp_path):
    write_mars(tmp_path / "a.bag", flight("spin", 10, mounting_rpy_deg=LIVOX_RPY))
    recording = open_recording(tmp_path / "a.bag")
    assert recording.reference is None  # nor a track, whose clock is unknown too
    assert "turns too little" in recording.warnings[0]


def test_euroc_preset_on_a_real_sequence(data):
    recording = open_recording(data / "euroc/V1_02_medium")
    assert split(recording)[1][0].stamp_ns == recording.reference.stamps_ns[0]
    assert abs(heading_error(recording, "euroc", recording.reference)) < 15
