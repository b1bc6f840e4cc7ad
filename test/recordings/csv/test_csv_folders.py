"""Folders as phones and loggers save them, and streams on two clocks."""

import numpy as np
import pytest
from recording_makers import split

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import Recording, open_recording, write_csv_folder

TIMES = np.arange(1000, 4001) / 100
RATES = np.outer(TIMES, [0.001, 0.002, 0.003])
GRAVITY = np.array([0.0, 0.6, 0.8]) * 9.8


def forces(times):
    return GRAVITY + np.outer(times - 25, [0.01, 0.02, -0.01])


def write(path, header, times, values):
    rows = np.column_stack([times, np.broadcast_to(values, (len(times), np.shape(values)[-1]))])
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "Location.csv", "time,latitude,longitude,altitude", TIMES[::20], [1, 2, 3])
    return tmp_path


def readings(recording):
    return np.array(
        [(s.stamp_ns / 1e9, *s.angular_velocity, *s.acceleration) for s in split(recording)[0]]
    )


@pytest.mark.parametrize(
    ("names", "headers"),
    [
        (("gyro.csv", "accel.csv"), ("t,x,y,z",) * 2),
        (
            ("Gyroscope.csv", "Accelerometer.csv"),
            [
                ",".join(['"Time (s)"', *(f'"{name} {axis} ({unit})"' for axis in "xyz")])
                for name, unit in (("Gyroscope", "rad/s"), ("Acceleration", "m/s^2"))
            ],
        ),
    ],
)
def test_a_gyro_and_a_slower_accelerometer_in_files_of_their_own(folder, names, headers):
    slower = TIMES[::3] + 0.004
    write(folder / names[0], headers[0], TIMES, RATES)
    write(folder / names[1], headers[1], slower, forces(slower))
    recording = open_recording(folder / names[0])
    expected = np.column_stack([TIMES, RATES, forces(TIMES)])[1:]
    assert np.allclose(readings(recording), expected, rtol=0, atol=2e-6)
    assert recording.warnings == []


def test_the_faster_sensor_sets_the_stamps_and_a_gap_in_the_other_is_not_bridged(folder):
    rows = np.r_[0:1001:2, 1200:3001:2]
    write(folder / "gyro.csv", "t,x,y,z", TIMES[rows], RATES[rows])
    write(folder / "acc.csv", "t,x,y,z", TIMES, forces(TIMES))
    recording = open_recording(folder)
    assert np.allclose(readings(recording)[:, 0], np.r_[TIMES[:1001], TIMES[1200:]])
    assert ["199 rows are not used" in text for text in recording.warnings] == [True]


@pytest.mark.parametrize(("platform", "sign"), [("android", 1), ("ios", -1)])
def test_sensor_loggers_gravity_is_put_back(folder, platform, sign):
    def save(name, values):
        values = np.column_stack([TIMES - 10, np.broadcast_to(values, RATES.shape)[:, ::-1]])
        write(folder / name, "time,seconds_elapsed,z,y,x", TIMES, values)

    save("Gyroscope.csv", RATES)
    save("Accelerometer.csv", sign * (forces(TIMES) - GRAVITY))
    with pytest.raises(InputError, match="has gravity taken out"):
        open_recording(folder)
    save("Gravity.csv", sign * GRAVITY)
    (folder / "Metadata.csv").write_text(
        f"platform,appVersion,standardisation\n{platform},1,false\n"
    )
    recording = open_recording(folder)
    assert np.allclose(readings(recording)[:, 4:], forces(TIMES), rtol=0, atol=2e-6)
    assert recording.warnings == []


def test_a_refusal_lists_what_is_there(folder):
    write(folder / "gyro.csv", "t,x,y,z", TIMES, RATES)
    with pytest.raises(InputError, match=r"no accel\.csv; it holds Location\.csv, gyro\.csv$"):
        open_recording(folder)
    write(folder / "imu.csv", "t,p,q,r", TIMES, RATES)
    with pytest.raises(InputError, match=r"no column wx, .*; it has t, p, q, r$"):
        open_recording(folder)


@pytest.fixture
def with_fixes(tmp_path):
    write(tmp_path / "imu.csv", "t,wx,wy,wz,ax,ay,az", TIMES, [0, 0, 0, 0, 0, 9.8])

    def read(times=TIMES[::20], titles="", values=(), **options):
        write(tmp_path / "fix.csv", "timestamp,lat,lon,alt" + titles, times, [1, 2, 3, *values])
        return open_recording(tmp_path, **options)

    return read


@pytest.mark.parametrize(
    ("titles", "values", "sigma"),
    [
        ("pos_std_n_m,pos_std_e_m,pos_std_d_m,vel_std_n_mps", (2, 1, 3, 9), (1, 2, 3)),
        ("lat_std,lon_std,alt_std", (2, 1, 3), (1, 2, 3)),
        ("sdn(m),sde(m),sdu(m),sdne(m)", (2, 1, 3, 9), (1, 2, 3)),
        ("East Error [cm],North Error [cm],Up Error [cm]", (100, 200, 300), (1, 2, 3)),
        ("Horizontal Accuracy (m),Vertical Accuracy (°)", (1, 3), (1, 1, 3)),
        ("accuracy,verticalAccuracy,speedAccuracy", (1, 3, 9), (1, 1, 3)),
    ],
)
def test_accuracy_by_its_many_names(with_fixes, titles, values, sigma):
    recording = with_fixes(titles=f",{titles}", values=values)
    assert (split(recording)[1][0].sigma_enu, recording.warnings) == (sigma, [])


def test_an_accuracy_by_an_unknown_name_is_pointed_out(with_fixes):
    (warning,) = with_fixes(titles=",rx_sigma_1,speed_sigma", values=(1, 2)).warnings
    assert "rx_sigma_1 not used" in warning


def test_a_sample_stamp_of_zeros_gives_way_to_the_other(with_fixes):
    recording = with_fixes(titles=",timestamp_sample", values=[0])
    assert (split(recording)[1][0].stamp_ns, recording.warnings) == (10 * 10**9, [])
    with pytest.raises(InputError, match="'timestamp' holds only zeros"):
        with_fixes(0 * TIMES)


@pytest.mark.parametrize("offset", [-7.0, 3.0, 18.0, 20_000.0, 1.7e9])
def test_fixes_shifted_alike_at_both_ends_are_all_read_and_the_offset_named(with_fixes, offset):
    recording = with_fixes(TIMES[10::20] + offset)
    stamps = [fix.stamp_ns / 1e9 for fix in split(recording)[1]]
    assert stamps == pytest.approx(TIMES[10::20] + offset, rel=0, abs=1e-5)
    assert len(split(recording)[0]) == len(TIMES)
    assert [f"set gnss.delay to {offset:.1f}" in text for text in recording.warnings] == [True]
    assert with_fixes(TIMES[10::20] + offset, fix_delay=offset).warnings == []


@pytest.mark.parametrize("times", [TIMES[1500::20], TIMES[:900:20], TIMES[::100] + 0.9])
def test_a_receiver_that_begins_late_or_ends_early_is_on_the_same_clock(with_fixes, times):
    assert with_fixes(times).warnings == []


def test_the_fixes_tell_a_slow_imu_in_seconds_from_a_fast_one_in_milliseconds(folder):
    times = 10 + 0.101 * np.arange(290)
    write(folder / "imu.csv", "t,wx,wy,wz,ax,ay,az", times, [0, 0, 0, 0, 0, 9.8])
    assert readings(open_recording(folder))[:, 0] == pytest.approx(times)


def test_flags_and_receivers_survive_a_written_folder(tmp_path):
    imu = [ImuSample(10**7 * k, (0, 0, 0), (0, 0, 9.8), None, k % 64, k // 9) for k in range(99)]
    fixes = [Fix(10**8 * k, 1, 2, 3, receiver=['"a", b', "1"][k % 2]) for k in range(9)]
    write_csv_folder(Recording("both", lambda: iter(imu + fixes)), tmp_path)
    assert split(open_recording(tmp_path)) == (imu, fixes)


def test_a_stamp_keeps_every_digit_however_it_is_written(tmp_path):
    cells = {
        "-0.25": -250_000_000,
        "0.1234567896": 123_456_790,
        ".25": 250_000_000,
        "7.": 7 * 10**9,
        "1.5E1": 15 * 10**9,
        "16.912143104": 16_912_143_104,
    }
    write(
        tmp_path / "imu.csv", "t,wx,wy,wz,ax,ay,az", np.arange(-1, 18, 0.01), [0, 0, 0, 0, 0, 9.8]
    )
    rows = "t_s,lat,lon,alt\n" + "".join(f"{cell},1,2,\n" for cell in cells)
    (tmp_path / "fix.csv").write_text(rows)
    assert [fix.stamp_ns for fix in split(open_recording(tmp_path))[1]] == list(cells.values())
    (tmp_path / "fix.csv").write_text(rows + "9999999999999999999,1,2,\n")
    with pytest.raises(InputError, match="line 8: cannot read '9999999999999999999'"):
        open_recording(tmp_path)
