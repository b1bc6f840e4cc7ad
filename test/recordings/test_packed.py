"""Recordings that are compressed or zipped."""

import bz2
import gc
import gzip
import lzma
import shutil
import tempfile
import zipfile

import numpy as np
import pytest
from recording_makers import flight, split, write_dataflash, write_ulog

from gnss_inertial_init import text
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.recordings import open_recording, write_csv_folder
from gnss_inertial_init.recordings.common import packed

TIMES = range(1_000_000, 21_000_000, 5000)  # us
READINGS = np.random.default_rng(0).normal(size=(len(TIMES), 6)).round(3).tolist()
ROWS = [(t, *row) for t, row in zip(TIMES, READINGS, strict=True)]


def ulog(path):
    fix = "int32_t lat;int32_t lon;int32_t alt;float eph;float epv;uint8_t fix_type;"
    topics = {
        "sensor_combined": ("float[3] gyro_rad;float[3] accelerometer_m_s2;", ROWS),
        "sensor_gps": (fix, [(t, t, 80_000_000, 400, 1, 2, 3) for t in TIMES[::40]]),
    }
    write_ulog(path, {name: ("uint64_t timestamp;" + f, r) for name, (f, r) in topics.items()})


def dataflash(path, text=False):
    tables = {
        "IMU": ("Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", ROWS),
        "GPS": ("QBLLe", "TimeUS,Status,Lat,Lng,Alt", [(t, 3, 47, 8, 400) for t in TIMES[::40]]),
    }
    write_dataflash(path, tables, text)


def table(path):
    rows = [",".join(map(str, row)) + (",,," if row[0] % 200_000 else ",47,8,400") for row in ROWS]
    path.write_text("t,wx,wy,wz,ax,ay,az,lat,lon,alt\n" + "\n".join(rows) + "\n")


FILES = {"a.ulg": ulog, "a.bin": dataflash, "a.log": lambda p: dataflash(p, True), "a.csv": table}


def pack(path, suffix):
    """Replaces the file, as gzip does."""
    target = path.with_name(path.name + suffix)
    if suffix == ".zip":
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, f"logs/{path.name}")
            archive.writestr(f"__MACOSX/logs/._{path.name}", b"\0\5\26\7")
    else:
        module = {".gz": gzip, ".bz2": bz2, ".xz": lzma}[suffix]
        target.write_bytes(module.compress(path.read_bytes()))
    path.unlink()
    return target


def same(one, other):
    return repr(list(one.measurements())) == repr(list(other.measurements()))  # NaN equals itself


@pytest.mark.parametrize(
    ("name", "suffix"),
    [(name, suffix) for name in FILES for suffix in (".gz", ".zip")]
    + [("a.csv", ".bz2"), ("a.ulg", ".xz")],
)
def test_a_packed_file_is_the_same_recording(tmp_path, name, suffix):
    FILES[name](tmp_path / name)
    plain = open_recording(tmp_path / name)
    found = open_recording(pack(tmp_path / name, suffix))
    assert same(found, plain)
    assert (found.name, found.format, found.warnings) == ("a", plain.format, [])


def test_a_folder_zipped_or_with_compressed_files(tmp_path):
    folder = tmp_path / "flight"
    write_csv_folder(flight(), folder)
    inputs = [shutil.make_archive(folder, "zip", tmp_path, "flight"), folder]
    inputs += [pack(folder / f"{name}.csv", ".gz") for name in ("imu", "fix", "reference")]
    for path in inputs:
        recording = open_recording(path)
        assert (split(recording), recording.name) == (split(flight()), "flight")
        assert recording.reference is not None


@pytest.mark.parametrize("inner", [".", "flight"])
def test_a_zipped_folder_keeps_its_parameters(tmp_path, inner):
    write_csv_folder(flight(lever_arm=(0.1, 0.2, 0.3)), tmp_path / "all" / inner)
    (tmp_path / "gnss_inertial_init.yaml").write_text("gnss.delay: 5")  # another recording's
    archive = shutil.make_archive(tmp_path / "flight", "zip", tmp_path / "all")
    assert open_recording(archive).parameters == {"gnss.lever_arm": (0.1, 0.2, 0.3)}


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_every_stream_of_a_file_is_read_or_its_damage_is_told(tmp_path, module):
    table(tmp_path / "a.csv")
    rows, path = (tmp_path / "a.csv").read_bytes(), tmp_path / "b.csv.xz"
    middle = rows.index(b"\n", len(rows) // 2) + 1
    first, second = module.compress(rows[:middle]), module.compress(rows[middle:])
    path.write_bytes(first + bytes(8) + second + bytes(4))
    assert same(open_recording(path), open_recording(tmp_path / "a.csv"))
    for place in (0, 20, len(second) // 2):
        path.write_bytes(
            first + second[:place] + bytes([~second[place] & 255]) + second[place + 1 :]
        )
        with pytest.raises(InputError, match="cannot unpack"):
            open_recording(path)
    path.write_bytes(first + bytes(len(second)))
    assert ["cut short" in text for text in open_recording(path).warnings] == [True]
    path.write_bytes(first + second + module.compress(b""))  # as bgzip ends a file
    assert open_recording(path).warnings == []


def test_a_bomb_is_refused_by_its_beginning(tmp_path):
    """Its whole packed size would allow what it holds, and its end is damaged."""
    bomb = gzip.compress(b"t,wx,wy,wz,ax,ay,az,lat,lon,alt\n") + gzip.compress(b"\n" * 2**20) * 80
    (tmp_path / "a.csv.gz").write_bytes(bomb + b"damage" * 10**6)
    with pytest.raises(InputError, match="over 64 MiB, at more than 50 times"):
        open_recording(tmp_path / "a.csv.gz")


def test_blank_lines_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_BLANK_LINES", 1000)
    table(tmp_path / "a.csv")
    rows = (tmp_path / "a.csv").read_text()
    (tmp_path / "a.csv").write_text(rows + ",,,\n" * 900)
    assert len(split(open_recording(tmp_path / "a.csv"))[0]) == len(ROWS)
    (tmp_path / "a.csv").write_text(rows + "\n#\n" * 600)
    with pytest.raises(InputError, match="over 1000 lines that are blank"):
        open_recording(tmp_path / "a.csv")


def test_an_unpacked_file_wins_over_its_original(tmp_path):
    write_csv_folder(flight(), tmp_path)
    (tmp_path / "imu.csv.gz").write_bytes(gzip.compress(b"older"))
    assert split(open_recording(tmp_path)) == split(flight())


def test_a_zip_may_hold_notes_but_only_one_log(tmp_path):
    ulog(tmp_path / "a.ulg")
    with zipfile.ZipFile(archive := pack(tmp_path / "a.ulg", ".zip"), "a") as more:
        more.writestr("README.txt", "Windy.\n")
    assert len(split(open_recording(archive))[0]) == len(ROWS)
    with zipfile.ZipFile(archive, "a") as more:
        more.writestr("b.ulg", more.read("logs/a.ulg"))
    with pytest.raises(InputError, match=r"several recordings.*b\.ulg"):
        open_recording(archive)


@pytest.mark.parametrize("name", FILES)
def test_a_download_that_broke_off_gives_what_is_readable(tmp_path, name):
    FILES[name](tmp_path / name)
    whole = split(open_recording(tmp_path / name))[0]
    path = pack(tmp_path / name, ".gz")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = open_recording(path)
    part = split(recording)[0]
    assert len(part) > 0.4 * len(whole)
    assert part == whole[: len(part)]
    assert ["cut short" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize("suffix", [".gz", ".zip"])
def test_damage_is_refused(tmp_path, suffix):
    ulog(tmp_path / "a.ulg")
    path = pack(tmp_path / "a.ulg", suffix)
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 0xFF
    path.write_bytes(data)
    with pytest.raises(InputError, match="cannot unpack"):
        open_recording(path)


@pytest.mark.parametrize("name", ["a.ulg", "a.bin", "a.csv"])
@pytest.mark.parametrize("suffix", [".gz", ".zip"])
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name, suffix):
    monkeypatch.setattr(packed, "ALWAYS_ALLOWED", 1 << 20)
    FILES[name](tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:9000] + b"\n" * (4 << 20))
    with pytest.raises(InputError, match=r"unpacks to over [12] MiB"):
        open_recording(pack(tmp_path / name, suffix))


def test_no_unpacked_copy_is_left_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    ulog(tmp_path / "a.ulg")
    assert len(split(open_recording(pack(tmp_path / "a.ulg", ".gz")))[0]) == len(ROWS)
    gc.collect()
    assert list(scratch.iterdir()) == []
