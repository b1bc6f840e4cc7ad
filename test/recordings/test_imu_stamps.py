"""IMU stamps as drivers give them: in batches, or with a stray one."""

from dataclasses import replace

import pytest
from recording_makers import split
from rosbags.highlevel import AnyReader

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import Recording, cut, open_recording, write_csv_folder
from gnss_inertial_init.recordings.common.clock import Clock

START, MS = 1_700_000_000 * 10**9, 10**6
FIXES = [Fix(START + (200 * k + 30) * MS, 47.0, 8.0, 400.0 + k) for k in range(40)]


def samples(rate, batch_ms):
    """Eight seconds of them, each with the stamp of its batch's end."""
    batches = [-(-k * 1000 // (rate * batch_ms)) for k in range(1, 8 * rate + 1)]
    return [
        ImuSample(START + batch * batch_ms * MS, (k, 0.0, 0.0), (k, 0.0, 9.8))
        for k, batch in enumerate(batches)
    ]


def written(folder, imu):
    write_csv_folder(Recording("", lambda: iter(imu + FIXES)), folder)
    return folder


def converted(folder):
    assert main(["convert", str(folder), str(folder / "bag")]) == 0
    return folder / "bag"


@pytest.mark.parametrize(("rate", "batch_ms"), [(50, 100), (400, 20), (2000, 125)])
def test_batches_with_one_stamp_are_read_in_order(tmp_path, rate, batch_ms):
    imu = samples(rate, batch_ms)
    assert split(open_recording(written(tmp_path, imu))) == (imu, FIXES)


def test_convert_keeps_the_order_within_a_batch(tmp_path):
    source = open_recording(written(tmp_path, samples(50, 100)))
    assert list(open_recording(converted(tmp_path)).measurements()) == list(source.measurements())


def test_a_separate_gyro_and_accelerometer_in_batches_lose_no_reading(tmp_path):
    imu = samples(50, 100)
    text = (written(tmp_path, imu) / "imu.csv").read_text()
    (tmp_path / "imu.csv").rename(tmp_path / "gyro.csv")
    (tmp_path / "accel.csv").write_text(text)
    assert split(open_recording(tmp_path))[0] == imu


def test_stamps_rounded_to_seconds_are_refused(tmp_path):
    with pytest.raises(InputError, match="spreadsheet has rounded"):
        open_recording(written(tmp_path, samples(100, 1000)))


@pytest.mark.parametrize("step_ms", [300, 2500])
def test_a_stray_stamp_and_a_step_after_it_keep_the_time(tmp_path, step_ms):
    imu = samples(100, 10)
    imu[299 : 299 + step_ms // 10] = [replace(imu[299], stamp_ns=1986 * 10**9)]
    recording, clock = open_recording(written(tmp_path, imu)), Clock()
    assert (split(recording), recording.warnings) == ((imu, FIXES), [])
    for sample in imu:
        clock.advance(sample.stamp_ns)
        assert clock.start_ns == imu[0].stamp_ns
    assert clock.elapsed_ns == 7990 * MS
    assert split(cut(recording, 6.99)) == (imu[-101:], FIXES[-5:])
    with AnyReader([converted(tmp_path)]) as reader:
        assert reader.end_time - 1 == imu[-1].stamp_ns


def test_the_clock_follows_an_imu_that_is_too_slow_to_use():
    clock = Clock()
    for second in range(0, 100, 2):
        clock.advance(START + second * 10**9)
    assert clock.elapsed_ns >= 96 * 10**9


def as_date(second):
    return f"2024-05-01T10:{second // 60:02d}:{second % 60:02d}Z"


@pytest.mark.parametrize("stamp", [as_date, str, lambda second: 1_700_000_000_000 + 1000 * second])
def test_27_minutes_at_1_hz_are_not_taken_for_1_khz(tmp_path, stamp):
    for name, header, cells in (
        ("imu", "t,wx,wy,wz,ax,ay,az", "0,0,0,0,0,9.8"),
        ("fix", "t,lat,lon,alt", "47,8,400"),
    ):
        rows = [f"{stamp(second)},{cells}\n" for second in range(27 * 60)]
        (tmp_path / f"{name}.csv").write_text(f"{header}\n" + "".join(rows))
    with pytest.raises(InputError, match=r"samples are 1 s apart.* at least 5 a second"):
        open_recording(tmp_path)


def from_zero(folder, imu_hz, fix_hz, per_second, one_table=False):
    """A minute, stamped from zero in a unit that the headers do not name."""

    def rows(hz, cells):
        return [(k * per_second / hz, cells.format(k)) for k in range(round(60 * hz))]

    imu, fixes = rows(imu_hz, "0,0,0,0,0,9.8"), rows(fix_hz, "47.{:04d},8,400")
    files = {"imu": ("wx,wy,wz,ax,ay,az", imu), "fix": ("lat,lon,alt", fixes)}
    if one_table:
        held = [
            (t, f"{cells},{fixes[int(k * fix_hz / imu_hz)][1]}") for k, (t, cells) in enumerate(imu)
        ]
        files = {"both": ("wx,wy,wz,ax,ay,az,lat,lon,alt", held)}
    for name, (header, table) in files.items():
        lines = [f"{stamp:.6f},{cells}\n" for stamp, cells in table]
        (folder / f"{name}.csv").write_text(f"t,{header}\n" + "".join(lines))
    return open_recording(folder)


@pytest.mark.parametrize("one_table", [False, True])
@pytest.mark.parametrize("per_second", [1, 1000, 10**6])
@pytest.mark.parametrize(("imu_hz", "fix_hz"), [(10, 0.5), (5, 0.2), (8, 1), (1000, 50)])
def test_the_fixes_rate_settles_the_unit(tmp_path, imu_hz, fix_hz, per_second, one_table):
    imu, fixes = split(from_zero(tmp_path, imu_hz, fix_hz, per_second, one_table))
    assert imu[imu_hz].stamp_ns == 10**9
    assert fixes[-1].stamp_ns == pytest.approx(60e9, abs=1.01e9 / fix_hz)


def test_rates_that_are_possible_in_two_units_ask_for_the_unit(tmp_path):
    with pytest.raises(InputError, match="could be in s or ms; name the unit"):
        from_zero(tmp_path, 5, 0.1, 1)  # or 5 kHz and 100 Hz
