"""The local east-north-up frame, tangent to the WGS 84 ellipsoid at an origin."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from .measurements import Vector3

Array = NDArray[np.float64]


class EnuFrame:
    """Converts between (latitude, longitude, altitude) and ENU metres."""

    def __init__(self, origin: Vector3) -> None:
        self.origin = origin
        latitude, longitude, altitude = (float(part) for part in origin)
        self._transformer = Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad"
            " +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84"
            f" +lat_0={latitude!r} +lon_0={longitude!r} +h_0={altitude!r}"
        )

    def to_enu(self, latitude: float, longitude: float, altitude: float) -> Array:
        return np.array(self._transformer.transform(longitude, latitude, altitude))

    def to_geodetic(self, position_enu: Array | Vector3) -> Vector3:
        east, north, up = (float(part) for part in position_enu)
        longitude, latitude, altitude = self._transformer.transform(
            east, north, up, direction="INVERSE"
        )
        return latitude, longitude, altitude

    def geodetic_rows(self, positions_enu: Array) -> Array:
        """`to_geodetic` for many at once."""
        east, north, up = positions_enu.T.tolist()
        places = self._transformer.transform(east, north, up, direction="INVERSE")
        return np.column_stack(places)[:, [1, 0, 2]]


def normal_gravity(latitude: float, altitude: float) -> float:
    """Gravity's magnitude in m/s^2: Somigliana's formula with the free-air correction."""
    sin2 = math.sin(math.radians(latitude)) ** 2
    at_surface = 9.7803253359 * (1 + 1.93185265e-3 * sin2) / math.sqrt(1 - 6.69437999e-3 * sin2)
    return at_surface - 3.086e-6 * altitude
