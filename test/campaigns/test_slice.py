"""One case of each row, and every known failure."""

import functools
import os
import zlib
from pathlib import Path

import pytest

from campaigns import known_failures
from campaigns.mishaps import REAL_FLIGHTS
from campaigns.registry import CAMPAIGNS
from campaigns.rows import bias_rows, fault_rows, heading_rows, mishap_rows
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import perform


def by_name(row, choices):
    """So that a new row changes no other row's choice."""
    return list(choices)[zlib.crc32(row.encode()) % len(choices)]


SEEDS = (0, 2)  # on the second, the IMU is upside down
SLICE = [
    *(("faults", f"{row} {by_name(row, SEEDS)}") for row in fault_rows.ROWS),
    *(("mishaps", f"{row} {by_name(row, SEEDS)}") for row in mishap_rows.MISHAP_ROWS),
    *(("mishaps", f"{name} (recorded)") for name in mishap_rows.RECORDED),
    *(("mishaps", f"{row} over {by_name(row, REAL_FLIGHTS)}") for row in mishap_rows.ON_ANY_FLIGHT),
    # A gyro at half its rates causes restarts, after which it must still not declare.
    ("mishaps", "gyro-reads-low over apm_aerobatic_h2"),
    ("mishaps", "gyro-reads-low over apm_copter_c"),
    *(("biases", f"{row} 0") for row in bias_rows.BIAS_ROWS),
    *(("heading-source", f"{row} 2") for row in heading_rows.ROWS),
]
KNOWN = {
    (name, case): pytest.mark.xfail(reason=why, strict=True, raises=AssertionError)
    for (name, case), why in known_failures.read().items()
    if not case.startswith(known_failures.TARGET)
}
CASES = list(dict.fromkeys([*SLICE, *KNOWN]))


@functools.cache
def cases_of(name):
    data = os.environ.get("GNSS_INERTIAL_DATA")
    return CAMPAIGNS[name](Study(Catalog.of(Path(data) if data else None))).cases


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "case"), [pytest.param(*each, marks=KNOWN.get(each, ())) for each in CASES]
)
def test_a_case_meets_its_rule(name, case, request):
    if case not in cases_of(name):
        request.getfixturevalue("data")  # skips, if it may be a recording that is missing
    amiss = cases_of(name)[case](perform)
    assert not amiss, amiss


@pytest.mark.usefixtures("data")
def test_the_full_run_has_every_case_of_the_slice():
    assert [(name, case) for name, case in CASES if case not in cases_of(name)] == []
