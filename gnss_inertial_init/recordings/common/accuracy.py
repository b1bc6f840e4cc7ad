"""A receiver's accuracy, without the numbers that stand for having none."""

from __future__ import annotations

import math

from ...measurements import Vector3

# The largest that 16 bits hold, in mm, cm or m, and the nines that people write. Any other large
# sigma is kept: a receiver that is still searching reports kilometres, and means it.
_SENTINELS = (65.535, 655.35, 65535.0, 999.0, 999.9, 999.99, 9999.0, 99999.0)


def known(sigma: float) -> float:
    """NaN in place of a sentinel, which may have been through a 32-bit float."""
    if sigma > 65 and any(math.isclose(sigma, other, rel_tol=1e-6) for other in _SENTINELS):
        return math.nan
    return sigma


def sigma_enu(east: float, north: float, up: float) -> Vector3 | None:
    """None if no axis is known."""
    sigma = known(east), known(north), known(up)
    return None if all(map(math.isnan, sigma)) else sigma
