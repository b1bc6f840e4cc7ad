import math
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from recording_makers import START_NS, flight, split

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import Recording, cut, open_recording, write_csv_folder

START = 1_403_715_523_912_143_104
IMU = [
    ImuSample(START + 5_000_001 * k, (0.25 * k, -0.125, 0.5), (0.375, -1.5, 9.8125))
    for k in range(200)
]
FIXES = [
    Fix(START + 200_000_007 * k + 11, -35.3623737, 149.1658453, 1590.875, (0.5, 0.75, 1.25))
    for k in range(5)
]
IMU_HEADER, FIX_HEADER = "t,wx,wy,wz,ax,ay,az", "t,lat,lon,alt,sigma_e,sigma_n,sigma_u"


def text(header, items, digits=9):
    lines = [header]
    for item in items:
        if isinstance(item, ImuSample):
            cells = [f"{value:.4f}" for value in (*item.angular_velocity, *item.acceleration)]
        else:
            cells = map(str, (item.latitude, item.longitude, item.altitude, *item.sigma_enu))
        lines.append(",".join([f"{Decimal(item.stamp_ns).scaleb(-digits):f}", *cells]))
    return "\n".join(lines) + "\n"


def read(folder, change=str, imu=None, fix=None, **options):
    for name, content in (
        ("imu", imu or text(IMU_HEADER, IMU)),
        ("fix", fix or text(FIX_HEADER, FIXES)),
    ):
        content = change(content)
        (folder / f"{name}.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
    return open_recording(folder, **options)


def by_row(change):
    return lambda s: "".join(",".join(change(line.split(","))) + "\n" for line in s.splitlines())


SAME = {
    "byte-order mark": lambda s: s.encode("utf-8-sig"),
    "UTF-16": lambda s: s.encode("utf-16"),
    "UTF-16 big-endian, unmarked": lambda s: s.encode("utf-16-be"),
    "Windows code page": lambda s: ("Température 20°\n" + s).encode("cp1252"),
    "CRLF": lambda s: s.replace("\n", "\r\n"),
    "CR": lambda s: s.replace("\n", "\r"),
    "semicolons and decimal commas": lambda s: s.replace(",", ";").replace(".", ","),
    "quoted decimal commas": by_row(lambda cells: [f'"{c.replace(".", ",")}"' for c in cells]),
    "tabs": lambda s: s.replace(",", "\t"),
    "aligned with spaces": lambda s: s.replace(",", "   "),
    "thousands": lambda s: s.replace("1590.875", '"1,590.875"'),
    "title and blank rows": lambda s: (
        "Flight 7, 2024\n\n,,,\n" + s.replace("\n", "\n\n", 3) + ",,\n"
    ),
    "comment that lists the columns": lambda s: (
        "# " + s.split("\n")[0].replace(",", " ") + "\n" + s
    ),
    "repeated header": lambda s: s + s.split("\n")[0] + "\n",
    "columns reversed": by_row(lambda cells: cells[::-1]),
    "upper case": str.upper,
    "extra columns": by_row(lambda cells: ["note", *cells, "Δt"]),
    "trailing commas": lambda s: s.replace("\n", ",\n"),
    "no final newline": str.rstrip,
    "newest first": lambda s: "\n".join(s.split("\n")[:1] + s.split("\n")[:0:-1]),
    "zeros after a power loss": lambda s: s + "\0" * 100_000,
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_a_file_as_people_save_it_reads_the_same(tmp_path, change):
    recording = read(tmp_path, change)
    assert split(recording) == (IMU, FIXES)
    assert recording.warnings == []


@pytest.mark.parametrize("imu_digits", [9, 6, 3, 0])
@pytest.mark.parametrize("fix_digits", [9, 6, 3, 0])
def test_stamps_in_any_unit_keep_their_nanoseconds(tmp_path, imu_digits, fix_digits):
    imu, fix = text(IMU_HEADER, IMU, imu_digits), text(FIX_HEADER, FIXES, fix_digits)
    assert split(read(tmp_path, imu=imu, fix=fix)) == (IMU, FIXES)


@pytest.mark.parametrize(
    "header",
    [
        "Timestamp,Gyro X,Gyro Y,Gyro Z,Accel X,Accel Y,Accel Z",
        "time [s],gx (rad/s),gy (rad/s),gz (rad/s),acc_x (m/s²),acc_y (m/s²),acc_z (m/s²)",
        "field.header.stamp,"
        + ",".join(
            f"field.{v}.{a}" for v in ("angular_velocity", "linear_acceleration") for a in "xyz"
        ),
    ],
)
def test_other_names(tmp_path, header):
    fix = text("time,Latitude,Longitude,Height,sde,sdn,sdu", FIXES)
    assert split(read(tmp_path, imu=text(header, IMU), fix=fix)) == (IMU, FIXES)


@pytest.mark.parametrize(
    "header",
    ["t,wx [°/s],wy_dps,wz (deg/s),ax_g,ay [g],az (g)", IMU_HEADER + "\ns,deg/s,deg/s,deg/s,g,g,g"],
)
def test_named_units_are_converted(tmp_path, header):
    sample = split(read(tmp_path, imu=text(header, IMU)))[0][4]
    assert sample.angular_velocity == pytest.approx(np.radians(IMU[4].angular_velocity))
    assert sample.acceleration == pytest.approx(9.80665 * np.array(IMU[4].acceleration))


def test_dates_and_split_stamps(tmp_path):
    imu = text("header.stamp.sec,header.stamp.nanosec" + IMU_HEADER[1:], IMU)
    imu = re.sub(r"(?m)^(\d+)\.", r"\1,", imu)
    fix = text(FIX_HEADER, FIXES)
    fix = re.sub(r"(?m)^140371552(\d\.\d+)", r"2014-06-25T18:58:4\1+02:00", fix)
    assert split(read(tmp_path, imu=imu, fix=fix)) == (IMU, FIXES)


REFUSED = {
    "no column az": lambda s: s.replace("az", "temperature"),
    "no header": lambda s: s.split("\n", 1)[1],
    "is empty": lambda s: "",
    "no rows": lambda s: s.split("\n")[0],
    "line 2: 14 cells under a header of 7": lambda s: s.replace(".", ","),
    "could both be wx": lambda s: s.replace("wy", "WX,wy", 1),
    "points and commas are mixed": lambda s: s.replace(",", ";").replace("9.8125", "9,8125"),
    "line 6: cannot read '1.0.0' in column 'wx'": lambda s: s.replace("1.0000", "1.0.0", 1),
    "cannot read '#REF!'": lambda s: s.replace("1403715523.912143104", "#REF!"),
    "column 'az' has no values": lambda s: s.replace("9.8125", ""),
    "unit that is not known": lambda s: s.replace("wx", "wx [LSB]"),
    "no rate between 5 and 10000 Hz in ms": lambda s: s.replace("t,", "t_ms,", 1),
    "spreadsheet has rounded": lambda s: re.sub(r"(?m)^\d+\.\d+", "1.40372E+18", s),
    "quotation mark is not closed": lambda s: s.replace("\n", ",a\n").replace("5,a", '5,"a', 1),
    "line of over 65536 characters": lambda s: "x" * 10_000_000,
    "is not text": lambda s: s[:900] + "\0" + s[900:],
}


@pytest.mark.parametrize(("cause", "change"), REFUSED.items(), ids=REFUSED)
def test_what_cannot_be_read_one_way_is_refused_by_name(tmp_path, cause, change):
    with pytest.raises(InputError, match=cause) as error:
        read(tmp_path, change)
    assert "imu.csv" in str(error.value)
    assert "\n" not in str(error.value)


def test_a_rate_that_fits_two_units_asks_for_the_unit(tmp_path):
    imu = [ImuSample(125_000_000 * k, (0, 0, 0), (0, 0, 9.8)) for k in range(40)]
    with pytest.raises(InputError, match="could be in s or ms"):
        read(tmp_path, imu=text(IMU_HEADER, imu))


def test_scaled_degrees_are_refused_unless_named(tmp_path):
    fix = text(FIX_HEADER, FIXES).replace("35.3", "353").replace("149.1", "1491")
    with pytest.raises(InputError, match="off the globe"):
        read(tmp_path, fix=fix)
    named = fix.replace("lat,lon", "lat_degE7,lon_degE7")
    assert split(read(tmp_path, fix=named))[1][0].latitude == pytest.approx(-35.3623737, abs=1e-12)


@pytest.mark.parametrize("lost", range(2, 62, 3))
def test_a_row_cut_short_is_never_misread(tmp_path, lost):
    recording = read(tmp_path, imu=text(IMU_HEADER, IMU)[:-lost])
    assert split(recording)[0] == IMU[:-1]
    assert "cut short" in recording.warnings[0]


def test_empty_cells_are_unknown(tmp_path):
    fix = text(FIX_HEADER, FIXES).replace("1590.875,0.5,0.75,1.25", ",,,")
    first = split(read(tmp_path, fix=fix))[1][0]
    assert math.isnan(first.altitude)
    assert first.sigma_enu is None


def test_fixes_on_another_clock_take_their_place_by_the_delay(tmp_path):
    order = [type(item) for item in read(tmp_path).measurements()]
    fix = text(FIX_HEADER, FIXES).replace("14037155", "14037156")
    assert "100.000 s after the first IMU sample" in read(tmp_path, fix=fix).warnings[0]
    recording = read(tmp_path, fix=fix, fix_delay=100.0)
    assert [type(item) for item in recording.measurements()] == order
    assert recording.warnings == []


def test_a_clock_that_starts_again_keeps_fixes_beside_their_samples(tmp_path):
    write_csv_folder(flight(), tmp_path)
    once = list(open_recording(tmp_path).measurements())
    for file in tmp_path.glob("[if]*.csv"):
        file.write_text(2 * file.read_text())
    assert list(open_recording(tmp_path).measurements()) == 2 * once


def test_a_written_folder_reads_back_exactly(tmp_path):
    original = flight(lever_arm=(0.1, 0.0, 0.3))
    write_csv_folder(original, tmp_path)
    recording = open_recording(tmp_path / "imu.csv")
    assert split(recording) == split(original)
    assert recording.parameters == {"gnss.lever_arm": (0.1, 0.0, 0.3)}
    for part in ("orientation_xyzw", "velocity_enu", "gyro_bias"):
        assert np.allclose(getattr(recording.reference, part), getattr(original.reference, part))


def test_cut_counts_from_the_first_sample_and_keeps_stamps(tmp_path):
    recording = read(tmp_path)
    assert split(cut(recording, 0.3, 0.401)) == (IMU[60:141], FIXES[2:4])
    with pytest.raises(InputError, match=r"past the end .* 1\.0 s long"):
        split(cut(recording, 5.0))


def test_cut_passes_over_a_wild_stamp_and_counts_on_where_the_clock_starts_again():
    wild = replace(IMU[10], stamp_ns=START + 100 * 10**9)
    again = [replace(sample, stamp_ns=sample.stamp_ns - START + 1) for sample in IMU]
    items = [*IMU[:10], wild, *IMU[11:], *again]
    recording = Recording("odd", lambda: iter(items))
    assert split(cut(recording, 0.3, 0.401))[0] == IMU[60:141]
    assert split(cut(recording, 1.493))[0] == again[100:]


def fixes_with(title, cells, fixes=FIXES):
    lines = text(FIX_HEADER, fixes).splitlines()
    return "".join(f"{a},{b}\n" for a, b in zip(lines, [title, *cells], strict=True))


@pytest.mark.parametrize("titles", ["lat_dir,lon_dir", "N/S,E/W"])
def test_hemispheres_in_columns_of_their_own(tmp_path, titles):
    unsigned = [replace(fix, latitude=35.5, longitude=70.25) for fix in FIXES]
    fix = fixes_with(titles, ["S,W", "N,W", "s,e", "N,E", ","], unsigned)
    found = [(fix.latitude, fix.longitude) for fix in split(read(tmp_path, fix=fix))[1]]
    assert found == [(-35.5, -70.25), (35.5, -70.25), (-35.5, 70.25), (35.5, 70.25), (35.5, 70.25)]


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("fix_type", "0 1 3 4 6"),
        ("Status", "1 0 3 3 3"),
        ("status", "-1 -1 0 2 ok"),
        ("status", "V V A A A"),
        ("gps_qual", "0 0 1 2 4"),
    ],
)
def test_rows_that_say_they_have_no_fix(tmp_path, title, cells):
    fixes = split(read(tmp_path, fix=fixes_with(title, cells.split())))[1]
    assert fixes == [replace(fix, status=-1) for fix in FIXES[:2]] + FIXES[2:]


def test_millimetres_are_not_taken_for_metres(tmp_path):
    fix = text(FIX_HEADER, FIXES).replace("1590.875", "1590875")
    with pytest.raises(InputError, match="altitude 1590875 is not in metres"):
        read(tmp_path, fix=fix)
    assert split(read(tmp_path, fix=fix.replace("alt", "alt_mm")))[1] == FIXES


def test_rows_without_a_stamp_are_left_out_with_a_warning(tmp_path):
    recording = read(tmp_path, fix=text(FIX_HEADER + "\n,0,0,0,,,\nNaN,0,0,0,,,", FIXES))
    assert split(recording)[1] == FIXES
    assert ["stamp are not used: 2, from line 2" in w for w in recording.warnings] == [True]


def test_plotjuggler_names(tmp_path):
    fields = [f"{kind}/{a}" for kind in ("angular_velocity", "linear_acceleration") for a in "xyz"]
    header = ",".join(f"/mavros/imu/data_raw/{field}" for field in ["header/stamp", *fields])
    assert split(read(tmp_path, imu=text(header, IMU))) == (IMU, FIXES)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1403715524.0,5,0,0,0\n1403715524.5,5,0,0,0\n", "not a unit quaternion"),
        ("1503715524.0,1,0,0,0\n1503715524.5,1,0,0,0\n", "share no time"),
    ],
)
def test_a_reference_that_cannot_be_used_says_why(tmp_path, rows, cause):
    (tmp_path / "reference.csv").write_text("t,qw,qx,qy,qz\n" + rows)
    recording = read(tmp_path)
    assert recording.reference is None
    assert [cause in warning for warning in recording.warnings] == [True]


def test_sentinels_are_unknown_and_a_reference_has_its_own_sigma(tmp_path):
    write_csv_folder(flight(), tmp_path)
    start = START_NS // 10**9 + 1
    for name, titles, rows in (
        ("fix", "lat,lon,alt,eph,epv", ["1,2,3,655.35,655.35", "1,2,3,700,9999"]),
        ("reference", "qw,qx,qy,qz,heading_sigma_deg", ["1,0,0,0,1.5", "1,0,0,0,"]),
    ):
        lines = [f"t,{titles}", *(f"{start + k},{row}" for k, row in enumerate(rows))]
        (tmp_path / f"{name}.csv").write_text("\n".join(lines) + "\n")
    write_csv_folder(open_recording(tmp_path), tmp_path / "again")
    recording = open_recording(tmp_path / "again")
    unknown, poor = split(recording)[1]
    assert unknown.sigma_enu is None
    assert poor.sigma_enu == pytest.approx((700, 700, np.nan), nan_ok=True)
    assert recording.reference.heading_sigma_deg == pytest.approx([1.5, np.nan], nan_ok=True)
