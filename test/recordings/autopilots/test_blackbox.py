"""Blackbox logs, on CSV files in the layouts of Betaflight's and INAV's decoders."""

import re
import shlex
import shutil

import numpy as np
import pytest
from recording_makers import START_NS, flight, split
from scipy.spatial.transform import Rotation

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.recordings import open_recording

FLIGHT = flight("takeoff", 14)
IMU, FIXES = split(FLIGHT)
PRODUCT = "H Product:Blackbox flight data recorder by Nicholas Sherlock\n"


def time(item):
    return (item.stamp_ns - START_NS) // 1000 + 30_000_000


def decoded(folder, inav=False, raw=False, merged=False, gyro_factor=1, recording=FLIGHT):
    """Writes LOG.01.csv, and LOG.01.gps.csv unless merged."""
    imu, fixes = split(recording)
    titles = ["loopIteration", "time (us)"]
    titles += [f"gyroADC[{k}]" + " (deg/s)" * (not raw) for k in range(3)]
    titles += [f"accSmooth[{k}]" + " (m/s/s)" * (not raw) for k in range(3)]
    titles += [f"attitude[{k}]" for k in range(3)] * inav + ["flightModeFlags (flags)"]
    gps = ["GPS_fixType"] * inav + ["GPS_numSat", "GPS_coord[0]", "GPS_coord[1]", "GPS_altitude"]
    gps += ["GPS_speed (m/s)", *(["GPS_eph", "GPS_epv"] if inav else ["GPS_time"])]
    truth = recording.reference
    to_nwu = Rotation.from_euler("z", -90, degrees=True) * Rotation.from_quat(
        truth.orientation_xyzw
    )
    angles = np.rint(to_nwu.as_euler("xyz", degrees=True) * (10, 10, -10)).astype(int)

    def fix_cells(number):
        fix, working = fixes[number], number != 3
        cells = [2 * working] * inav + [12 if working else 3]
        cells += [
            f"{fix.latitude:.7f}",
            f"{fix.longitude:.7f}",
            round(fix.altitude * (1 if inav else 10)) % 2**32,
        ]
        return [*cells, "0.00", *([70, 110] if inav else [86_400_000])]

    rows = [titles + gps * merged]
    for count, sample in enumerate(imu):
        values = np.degrees(sample.angular_velocity) * gyro_factor
        values = [*values, *np.multiply(sample.acceleration, 2048 / 9.80665 if raw else 1)]
        row = [
            count,
            time(sample),
            *(f"{value:3.0f}" if raw else f"{value:.2f}" for value in values),
        ]
        row += [
            *angles[np.searchsorted(truth.stamps_ns, sample.stamp_ns).clip(max=len(angles) - 1)]
        ] * inav
        came = sum(fix.stamp_ns <= sample.stamp_ns for fix in fixes)
        held = fix_cells(came - 1) if came else [0] * len(gps)
        rows += [[*row, "ANGLE_MODE|HORIZON_MODE", *held * merged]] * (1 + (merged and count == 20))
    tables = {"LOG.01.csv": rows}
    if not merged:
        tables["LOG.01.gps.csv"] = [["time (us)", *gps]]
        tables["LOG.01.gps.csv"] += [[time(fix), *fix_cells(k)] for k, fix in enumerate(fixes)]
    for name, table in tables.items():
        lines = (("," if inav else ", ").join(map(str, row)) + "\n" for row in table)
        (folder / name).write_text("".join(lines))
    return folder / "LOG.01.csv"


def log(path, revision="Betaflight 4.5.1", more=""):
    header = (
        f"{PRODUCT}H Firmware revision:{revision}\nH gyro_scale:0x3f800000\nH acc_1G:2048\n{more}"
    )
    path.write_bytes(header.encode() + b"I\x01\x02" * 4000 + bytes(8) + b"E")
    return path


def check(recording, inav=False):
    imu, fixes = split(recording)
    assert [sample.stamp_ns for sample in imu] == [time(sample) * 1000 for sample in IMU]
    for name, tolerance in (("angular_velocity", 0.009), ("acceleration", 0.006)):
        found, true = ([getattr(sample, name) for sample in each] for each in (imu, IMU))
        assert np.abs(np.subtract(found, true)).max() < tolerance
    assert len(fixes) == pytest.approx(len(FIXES), abs=1)  # held, two at rest may look like one
    assert fixes[-5].stamp_ns == pytest.approx(time(FIXES[-5]) * 1000, abs=1e7)
    assert fixes[-5].latitude == pytest.approx(FIXES[-5].latitude, abs=1e-7)
    assert fixes[-5].altitude == pytest.approx(FIXES[-5].altitude, abs=0.5 if inav else 0.05)
    assert [fix.status for fix in fixes[2:5]] == [0, -1, 0]
    assert fixes[-5].sigma_enu == ((0.7, 0.7, 1.1) if inav else None)


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("inav", [False, True])
def test_the_decoders_tables(tmp_path, inav, merged):
    recording = open_recording(decoded(tmp_path, inav, merged=merged))
    check(recording, inav)
    assert (recording.format.split()[0], recording.warnings) == (
        "INAV" if inav else "Betaflight",
        [],
    )
    assert (recording.reference is not None) == inav


def test_inavs_attitude_is_the_reference(tmp_path):
    turns = flight("turns")
    found = open_recording(decoded(tmp_path, inav=True, recording=turns)).reference
    rows = np.searchsorted(
        turns.reference.stamps_ns, [each.stamp_ns for each in split(turns)[0][:-9]]
    )
    true = Rotation.from_quat(turns.reference.orientation_xyzw[rows])
    assert (
        np.degrees((Rotation.from_quat(found.orientation_xyzw[:-9]) * true.inv()).magnitude()).max()
        < 0.1
    )


def test_either_table_their_folder_or_its_zip(tmp_path):
    (folder := tmp_path / "flight").mkdir()
    log(folder / "LOG.TXT")
    expected = split(open_recording(decoded(folder)))
    for path in (folder / "LOG.01.gps.csv", folder, shutil.make_archive(folder, "zip", folder)):
        assert split(open_recording(path)) == expected
    (folder / "LOG.01.gps.csv").unlink()
    with pytest.raises(InputError, match=r"no LOG\.01\.gps\.csv is beside it"):
        open_recording(folder)


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("saved", [False, True])
def test_the_header_gives_the_scales(tmp_path, raw, saved):
    if saved:
        text = 'fieldname, fieldvalue\nacc_1G,"2048"\nblackbox_high_resolution,"1"\n'
        (tmp_path / "LOG.01.headers.csv").write_text(text)
    else:
        log(tmp_path / "LOG.BFL", more="H blackbox_high_resolution:1\n")
    recording = open_recording(decoded(tmp_path, raw=raw, gyro_factor=10))
    check(recording)
    assert recording.warnings == []


def test_betaflight_3_logged_centimetres(tmp_path):
    log(tmp_path / "LOG.bbl", "Betaflight 3.5.7")
    altitude = split(open_recording(decoded(tmp_path)))[1][0].altitude
    assert altitude == pytest.approx(FIXES[0].altitude / 10, abs=0.01)


@pytest.mark.parametrize("inav", [False, True])
def test_an_altitude_below_sea_level_is_logged_unsigned(tmp_path, inav):
    low = flight("rest", 2, origin=(52.3, 4.7, -6.0))
    fixes = split(open_recording(decoded(tmp_path, inav, recording=low)))[1]
    true = [fix.altitude for fix in split(low)[1]]
    assert [fix.altitude for fix in fixes] == pytest.approx(true, abs=0.5)


def test_a_merged_fix_with_its_own_stamp_is_no_imu_sample(tmp_path):
    path = decoded(tmp_path, merged=True)
    lines = path.read_text().splitlines(keepends=True)
    loop, stamp, rest = lines[22].split(", ", 2)
    lines[22] = f"{loop}, {int(stamp) + 37}, {rest}"
    path.write_text("".join(lines))
    check(open_recording(path))


def test_a_header_that_a_spreadsheet_saved_again(tmp_path):
    rows = ["fieldname;fieldvalue", "Field I name;time,gyroADC[0],gyroADC[1],gyroADC[2],motor[0]"]
    rows += ["acc_1G;2048", "blackbox_high_resolution;1", ""]
    (tmp_path / "LOG.01.headers.csv").write_text("\n".join(rows))
    decoded(tmp_path, raw=True, gyro_factor=10)
    check(open_recording(tmp_path))


def test_raw_units_without_a_header_are_taken_from_gravity_or_refused(tmp_path):
    path = decoded(tmp_path, raw=True)
    check(recording := open_recording(path))
    assert ["taking 2048 as 1 g" in text for text in recording.warnings] == [True]
    header, *rows = path.read_text().splitlines(keepends=True)
    rows[:150] = [", ".join([*row.split(", ")[:7], "3000", "0\n"]) for row in rows[:150]]
    path.write_text(header + "".join(rows))
    with pytest.raises(InputError, match=r"do not show 1 g.*--unit-acceleration"):
        open_recording(path)


@pytest.mark.parametrize(("name", "firmware"), [("my log.bbl", "Betaflight"), ("LOG1.TXT", "INAV")])
def test_the_log_itself_is_named_with_its_decoder(tmp_path, name, firmware):
    path = log(tmp_path / name, f"{firmware} 7.1.0")
    for given in (path, tmp_path):
        with pytest.raises(InputError, match=f"blackbox log of {firmware}") as error:
            open_recording(given)
        words = shlex.split(str(error.value).rpartition(": ")[2])
        assert words == ["blackbox_decode", str(path)]


def test_rates_that_the_decoder_scaled_as_baseflights_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"for Baseflight.*again with no options"):
        open_recording(decoded(tmp_path, gyro_factor=np.degrees(1e6)))


@pytest.mark.parametrize("spreadsheet", [False, True])
def test_the_viewers_export_has_its_settings_on_top_and_integer_degrees(tmp_path, spreadsheet):
    path = decoded(tmp_path, raw=True, merged=True, gyro_factor=4)
    rows = re.sub(r"(\d)\.(\d{7}),", r"\1\2,", path.read_text()).replace(" (us)", "")
    settings = f'"Product","Blackbox"\n"gyroScale",{np.radians(0.25e-6)}\n"acc_1G",2048\n'
    text = settings + rows
    if spreadsheet:
        text = settings.replace('"', "").replace("\n", ",,,\n") + rows
        text = text.replace(",", ";").replace(".", ",")
    path.write_text(text)
    check(recording := open_recording(path))
    assert recording.warnings == []


def test_a_real_export_of_the_viewer(data):
    recording = open_recording(data / "blackbox/viewer_export.csv.gz")
    imu, fixes = split(recording)
    assert imu[0].angular_velocity == pytest.approx(np.radians([-1, 0, -2]))
    assert imu[0].acceleration[2] == pytest.approx(2090 / 2048 * 9.80665)
    assert [fix.latitude for fix in fixes] == pytest.approx([50.3975] * len(fixes), abs=1e-3)
    assert len(fixes) > 50
    assert recording.warnings == []
