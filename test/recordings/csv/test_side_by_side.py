"""One table with both sensors, in the layouts that loggers and spreadsheets give it."""

from dataclasses import replace
from itertools import zip_longest

import pytest
from recording_makers import split

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.recordings.common.stamps import as_seconds

START, MS = 1_700_000_000 * 10**9, 10**6
IMU = [ImuSample(START + 10 * k * MS, (k / 4, 0.5, 1.5), (k / 2, 2.5, 9.75)) for k in range(600)]
FIXES = [Fix(START + 200 * k * MS, 47 + k / 64, 8.5, 400.5, (0.5, 0.5, 1.5)) for k in range(30)]
LATE = [replace(fix, stamp_ns=fix.stamp_ns + 3 * MS) for fix in FIXES]
READINGS, POSITION = "wx,wy,wz,ax,ay,az", "lat,lon,alt,eph,epv"


def t(item):
    return as_seconds(item.stamp_ns)


def cells(item):
    if isinstance(item, ImuSample):
        return ",".join(map(str, item.angular_velocity + item.acceleration))
    return f"{item.latitude},{item.longitude},{item.altitude},0.5,1.5"


def on_imu_rows(between, fixes=FIXES):
    """Every twentieth row has a fix. `between` gives the other rows' cells from the last one."""
    rows = [
        f"{t(sample)},{cells(sample)},{(between if k % 20 else cells)(fixes[k // 20])}"
        for k, sample in enumerate(IMU)
    ]
    return [f"t,{READINGS},{POSITION}", *rows]


def pasted(imu_time="t", fix_time="t", end=",,,,,,", fixes=LATE):
    rows = [
        f"{t(sample)},{cells(sample)}" + (f",{t(fix)},{cells(fix)}" if fix else end)
        for sample, fix in zip_longest(IMU, fixes)
    ]
    return [f"{imu_time},{READINGS},{fix_time},{POSITION}", *rows]


def events(imu_rows):
    rows = [f"{t(fix)},,,,,,,{cells(fix)}" for fix in LATE] + imu_rows
    return [f"t,{READINGS},{POSITION}", *sorted(rows)]


def with_gps_time(stamp):
    lines = on_imu_rows(cells)
    stamps = ["gps_time", *(stamp(LATE[k // 20]) for k in range(600))]
    return [f"{line},{cell}" for line, cell in zip(lines, stamps, strict=True)]


def read(folder, lines, name="flight.csv"):
    (folder / name).write_text("\n".join(lines) + "\n")
    return open_recording(folder / name)


LAYOUTS = {
    "empty between fixes": (on_imu_rows(lambda fix: ",,,,"), FIXES),
    "zeros between fixes": (on_imu_rows(lambda fix: "0,0,0,0,0"), FIXES),
    "held between fixes": (on_imu_rows(cells), FIXES),
    "held with the receiver's time": (with_gps_time(t), LATE),
    "pasted": (pasted(), LATE),
    "pasted, with stamps last": ([",".join(row.split(",")[::-1]) for row in pasted()], LATE),
    "pasted, with short rows": (pasted(end=""), LATE),
    "pasted, with named times": (pasted("t_imu", "gnss_time"), LATE),
    "a row for each message": (events([f"{t(each)},{cells(each)},,,,," for each in IMU]), LATE),
    "a row for each sensor": (
        events(
            [f"{t(s)},{s.angular_velocity[0]},0.5,1.5,,,,,,,," for s in IMU]
            + [f"{t(s)},,,,{s.acceleration[0]},2.5,9.75,,,,," for s in IMU]
        ),
        LATE,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    lines, fixes = LAYOUTS[layout]
    recording = read(tmp_path, lines)
    assert (split(recording), recording.warnings) == ((IMU, fixes), [])


@pytest.mark.parametrize(
    "stamp", [lambda fix: t(fix)[5:], lambda fix: "22:13:20"], ids=["of the week", "of the day"]
)
def test_a_receivers_time_on_another_clock_gives_way_to_the_rows(tmp_path, stamp):
    recording = read(tmp_path, with_gps_time(stamp))
    assert split(recording) == (IMU, FIXES)
    assert ["using 't' in place of 'gps_time'" in text for text in recording.warnings] == [True]


def test_a_pasted_table_on_another_clock_keeps_its_stamps(tmp_path):
    fixes = [replace(fix, stamp_ns=fix.stamp_ns + 3600 * 10**9) for fix in FIXES]
    recording = read(tmp_path, pasted(fixes=fixes))
    assert split(recording) == (IMU, fixes)
    assert ["set gnss.delay to 3599.9" in text for text in recording.warnings] == [True]


@pytest.mark.parametrize("item", [IMU[7], LATE[7]])
def test_a_pasted_table_never_borrows_the_others_stamps(tmp_path, item):
    with pytest.raises(InputError, match="line 9: cannot read 'soon'"):
        read(tmp_path, [row.replace(t(item), "soon") for row in pasted()])


def test_a_held_position_from_before_the_file_began_is_not_a_fix(tmp_path):
    header, *rows = on_imu_rows(cells)
    assert split(read(tmp_path, [header, *rows[15:]]))[1] == FIXES[1:]


def test_a_slow_receivers_held_position_is_one_fix(tmp_path):
    rows = [f"{k / 10},0,0,0,0,0,9.8,{47 + k // 40 * 1e-5},8,400" for k in range(400)]
    fixes = split(read(tmp_path, ["t,wx,wy,wz,ax,ay,az,lat,lon,alt", *rows]))[1]
    assert [fix.stamp_ns for fix in fixes] == [k * 4 * 10**9 for k in range(10)]


def test_a_receiver_at_rest_goes_on_giving_fixes(tmp_path):
    fixes = [replace(fix, latitude=FIXES[20].latitude) for fix in FIXES[20:]]
    found = split(read(tmp_path, on_imu_rows(cells, FIXES[:20] + fixes)))[1]
    assert found == FIXES[:21] + fixes[2:]


@pytest.mark.parametrize("name", ["flight.csv", "imu.csv"])
def test_its_folder_stands_for_it_and_may_hold_a_reference(tmp_path, name):
    (tmp_path / "reference.csv").write_text(f"t,ve,vn,vu\n{t(IMU[0])},1,2,3\n{t(IMU[50])},1,2,3\n")
    for recording in (read(tmp_path, pasted(), name), open_recording(tmp_path)):
        assert split(recording) == (IMU, LATE)
        assert recording.reference.velocity_enu[0].tolist() == [1, 2, 3]
    assert read(tmp_path, pasted(), "second.csv").reference is None
    with pytest.raises(InputError, match="several recordings; name one of"):
        open_recording(tmp_path)


@pytest.mark.parametrize("own_stamps", [False, True])
def test_a_barometers_altitude_makes_no_fixes(tmp_path, own_stamps):
    header, *rows = with_gps_time(t) if own_stamps else on_imu_rows(cells)
    rows = [row.replace(",400.5,", f",{400 + k / 8},") for k, row in enumerate(rows)]
    fixes = LATE if own_stamps else FIXES
    expected = [replace(fix, altitude=400 + 2.5 * k) for k, fix in enumerate(fixes)]
    assert split(read(tmp_path, [header, *rows]))[1] == expected


@pytest.mark.parametrize("name", ["flight.csv", "GNSS.csv", "imu.csv"])
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("alt", "baro", "alt;"), ("wx,wy,wz", "p,q,r", "wx, wy, wz;"), ("t,wx", "n,wx", "of stamps")],
)
def test_a_missing_column_is_named(tmp_path, name, old, new, cause):
    header, *rows = on_imu_rows(cells)
    with pytest.raises(InputError, match=f"has no column {cause}"):
        read(tmp_path, [header.replace(old, new), *rows], name)
    with pytest.raises(InputError, match=f"has no column {cause}"):
        open_recording(tmp_path)


def test_a_log_at_1_hz_is_refused_for_its_rate(tmp_path):
    rows = [f"{k},{cells(IMU[k])},{cells(FIXES[k])}" for k in range(30)]
    with pytest.raises(InputError, match="samples are 1 s apart"):
        read(tmp_path, [f"t,{READINGS},{POSITION}", *rows])
