"""A program that prints the CPU seconds of each fix of a CSV flight, with the samples before it.

It is run inside another checkout, so it may use only the package's public names.
"""

from __future__ import annotations

import csv
import sys
import time
from decimal import Decimal
from pathlib import Path

from gnss_inertial_init import Fix, ImuSample, Initializer


def _rows(path: Path) -> list[tuple[int, list[float]]]:
    _, *rows = csv.reader(path.read_text("utf-8").splitlines())
    return [(int(Decimal(row[0]) * 10**9), [float(cell) for cell in row[1:7]]) for row in rows]


def main(folder: Path, every: int) -> None:
    """Reads `estimate` after that many measurements each time, unless that is zero."""
    stream: list[ImuSample | Fix] = [
        ImuSample(stamp, (wx, wy, wz), (ax, ay, az))
        for stamp, (wx, wy, wz, ax, ay, az) in _rows(folder / "imu.csv")
    ]
    stream += [
        Fix(stamp, latitude, longitude, altitude, (east, north, up))
        for stamp, (latitude, longitude, altitude, east, north, up) in _rows(folder / "fix.csv")
    ]
    stream.sort(key=lambda each: each.stamp_ns)
    core, marks = Initializer(), [time.process_time()]
    for count, measurement in enumerate(stream):
        core.add(measurement)
        if every and count % every == 0:
            _ = core.estimate
        if isinstance(measurement, Fix):
            marks.append(time.process_time())
    print(*marks)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
