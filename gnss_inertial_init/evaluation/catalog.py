"""Which of the known recordings, and which others, a user's data folder holds."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError

# The second from which each vehicle moves.
SCORED_FLIGHTS = {
    "px4_octo_feb": 23,
    "ardupilot_log171": 11,
    "inav_quad106": 11,
    "inav_x8_plane": 45,
}
HOVER_AND_CARS = {"inav_quad123": 45, "car_rtk_drive": 37, "car_f9r_stopgo": 0, "car_comma2k19": 0}
# The second before which a reference had not settled.
REFERENCE_FROM = {"px4_octo_feb": 13.0, "car_f9r_stopgo": 45.0}

EUROC = (
    *("MH_01", "MH_02", "MH_03", "MH_04", "MH_05"),
    *("V1_01", "V1_02", "V1_03", "V2_01", "V2_02", "V2_03"),
)
GVINS = ("sports_field", "complex_environment", "urban_driving")
MARS_LVIG = tuple(f"{place}{n}" for place in ("airport", "island", "town") for n in (1, 2, 3))
DATASETS = {
    "flights": (*SCORED_FLIGHTS, *HOVER_AND_CARS),
    "EuRoC": EUROC,
    "GVINS": GVINS,
    "MARS-LVIG": MARS_LVIG,
}
FAULTS = (
    *("gyro_scale_2_percent", "gyro_warms_up", "imu_failover", "fix_glitch_every_3_s"),
    *("fix_stamped_on_arrival", "lever_arm_left_at_zero", "accelerometer_negated"),
    *("imu_left_handed", "longitude_reversed", "yaw_rate_negated", "imu_frozen", "imu_reads_zero"),
    *("fix_in_gps_time", "teleported", "accelerometer_only_gravity"),
)
REFUSED = ("imu_at_2_hz", "increments_as_rates")  # named at once, so there is no flight to judge
SOURCES = (
    *("clockwise_heading", "deck_turns", "float_heading_then_fixed", "heading_late"),
    *("ublox_navheading", "yaw_drifts"),
)
MISHAPS = (
    *("turns_in_an_outage", "stalling_imu_accelerometer_negated", "imu_in_batches"),
    *("imu_lossy_link", "imu_gap_in_a_hover", "px4_time_sync_resets", "px4_hover_then_legs"),
    *("position_frozen", "fixes_return_after_jamming", "rotor_aliased", "gyro_range_doubled"),
    *("simulator_runs_slow", "start_in_an_orbit", "yaw_bias_from_boot", "receiver_dead_reckons"),
    *("gyro_spikes", "accelerometer_range_doubled"),
)
# The `Imu` topic whose orientation is a bag's reference.
REFERENCE_TOPICS = {"kitti_highway.bag": "/kitti/oxts/imu"}

_SUFFIXES = (".bag", ".mcap", ".db3", ".ulg", ".bin", ".zip")
_MARKERS = ("imu.csv", "mav0", "metadata.yaml")
_DEPTH = 4


@dataclass(frozen=True)
class FleetFlight:
    path: Path
    group: str
    starts: list[float]  # s, of its cold starts


@dataclass(frozen=True)
class Catalog:
    known: dict[str, Path] = field(default_factory=dict)
    others: dict[str, Path] = field(default_factory=dict)
    fleet: dict[str, FleetFlight] = field(default_factory=dict)  # those in a `starts.csv`
    faults: dict[str, Path] = field(default_factory=dict)  # the example of each fault

    @classmethod
    def of(cls, folder: Path | None) -> Catalog:
        catalog = cls()
        if folder is None:
            return catalog
        if not folder.is_dir():
            raise InputError(f"data folder {folder} does not exist")
        # Folders first, so that a flight's CSV cut is chosen over a log of the same name.
        paths = sorted(_recordings(folder.resolve(), _DEPTH), key=Path.is_file)
        for parent in sorted({path.parent for path in paths}):
            if (parent / "starts.csv").is_file():
                catalog.fleet.update(_fleet(parent / "starts.csv", paths))
        listed = {flight.path for flight in catalog.fleet.values()}
        for path in (path for path in paths if path not in listed):
            name = _known_name(path)
            if path.parent.name == "faults" and path.name in FAULTS + MISHAPS + REFUSED + SOURCES:
                catalog.faults[path.name] = path
            elif name and name not in catalog.known:
                catalog.known[name] = path
            elif path == folder.resolve():
                catalog.others[path.name] = path
            else:
                catalog.others[path.relative_to(folder.resolve()).as_posix()] = path
        return catalog

    def present(self, names: tuple[str, ...] | dict[str, int]) -> list[str]:
        return [name for name in names if name in self.known]

    def missing(self) -> dict[str, list[str]]:
        absent = {
            dataset: [name for name in names if name not in self.known]
            for dataset, names in DATASETS.items()
        }
        return {dataset: names for dataset, names in absent.items() if names}


def _recordings(folder: Path, depth: int) -> Iterator[Path]:
    try:
        if any((folder / marker).exists() for marker in _MARKERS):
            yield folder
            return
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    for path in entries:
        if path.is_dir() and depth:
            yield from _recordings(path, depth - 1)
        elif path.suffix.lower() in _SUFFIXES:
            yield path


def _fleet(listing: Path, recordings: list[Path]) -> dict[str, FleetFlight]:
    """The flights that it lists and that lie beside it."""
    flights: dict[str, FleetFlight] = {}
    try:
        for row in csv.DictReader(listing.read_text("utf-8-sig").splitlines(), restval=""):
            name, group, start = row["flight"], row["group"], row["start"].strip()
            if start and not 0 <= float(start) < math.inf:
                raise ValueError(start)
            if (path := listing.parent / name) in recordings:
                flight = flights.setdefault(name, FleetFlight(path, group, []))
                flight.starts.extend([float(start)] if start else [])
    except OSError as error:
        raise InputError(f"cannot read {listing}: {error.strerror}") from error
    except (KeyError, ValueError, csv.Error) as error:
        raise InputError(
            f"{listing} must have the columns group, flight and start, the last in seconds or empty"
        ) from error
    return flights


def _known_name(path: Path) -> str | None:
    if path.is_dir() and path.name in DATASETS["flights"]:
        return path.name
    if mars := re.search(r"(airport|island|town)(?:_gnss)?0?([123])(?!\d)", path.stem.lower()):
        return mars[1] + mars[2]
    return next((name for name in (*EUROC, *GVINS) if path.name.startswith(name)), None)
