"""The monitors of the two streams, on samples and fixes written by hand."""

from types import SimpleNamespace as Some

import numpy as np
import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.epochs.clipping import unmeasured
from gnss_inertial_init.estimation.intake.cadence import Tick
from gnss_inertial_init.estimation.intake.fix_intake import LocalFix
from gnss_inertial_init.estimation.intake.imu_buffer import ImuBuffer
from gnss_inertial_init.estimation.supervision.frozen import FrozenMonitor
from gnss_inertial_init.estimation.supervision.stuck import StuckMonitor
from gnss_inertial_init.estimation.supervision.units import UnitsMonitor

TIMES = np.arange(600) / 100


def level():
    """Six seconds of a noisy IMU that does not accelerate."""
    noise = np.random.default_rng(0).normal(0, [0.01] * 3 + [0.1] * 3, (len(TIMES), 6))
    return noise + np.array([0, 0, 0, 0, 0, 9.81])


def buffered(readings):
    buffer = ImuBuffer()
    for time, row in zip(TIMES, readings, strict=False):
        buffer.append((time, *row))
    return buffer


def units(buffer, times=(3.0, 5.0)):
    monitor = UnitsMonitor(Config().imu)
    return [monitor.update(buffer, Some(time=time, position=np.zeros(3))) for time in times][-1]


def test_a_channel_is_stuck_if_it_stops_after_a_noisy_past():
    readings = level()
    assert StuckMonitor().update(buffered(readings)).verdict == "pass"
    readings[500:, 1] = readings[500, 1]
    finding = StuckMonitor().update(buffered(readings))
    assert (finding.verdict, finding.fault) == ("fail", "stuck")
    assert "the gyro's y axis" in finding.message


def test_a_noise_free_imu_is_not_stuck():
    assert StuckMonitor().update(buffered([[0, 0, 0, 0, 0, 9.81]] * 600)).verdict == "pass"


def test_too_few_samples_pass_neither_check():
    buffer = buffered(level()[:30])
    assert StuckMonitor().update(buffer) is None
    assert units(buffer, [buffer.newest]).verdict == "untested"


@pytest.mark.parametrize(
    ("factor", "offset", "words"),
    [
        (1, 0, None),
        (1 / 9.81, 0, "in g"),
        (102, 0, "too much for m/s^2"),
        (1, [0, 0, 0, 0, 0, -9.81], "gravity seems to be removed"),
        (1, [20, 0, 0, 0, 0, 0], "deg/s"),
    ],
)
def test_units(factor, offset, words):
    finding = units(buffered(level() * factor + offset))
    assert (finding.verdict, finding.fault) == (("fail", "units") if words else ("pass", None))
    assert (words or "") in finding.message


def test_a_flip_is_not_taken_for_degrees():
    readings = level()
    readings[420:490, 0] = 15.0
    assert units(buffered(readings)).verdict == "pass"


def frozen_verdicts(speed, readings, copies=1, frozen_from=2.0):
    monitor, buffer, found = FrozenMonitor(), buffered(readings), {}
    for count in range(1, 29):
        time = count / 5
        measured = min((count - count % copies) / 5, frozen_from)
        fix = LocalFix(
            time, np.array([speed * measured, 0, 0]), np.ones(2), True, 0.0,
            np.array([0, 0, -9.81]), Tick(time, time), repeated=measured < time,
        )  # fmt: skip
        found[time] = monitor.update(fix, buffer, np.zeros(3))
    return found


def swaying():
    return level() + np.outer(2 * np.sin(2 * TIMES), [0, 0, 0, 1, 0, 0])


@pytest.mark.parametrize(("speed", "readings"), [(8.0, level), (0.0, swaying)])
def test_a_receiver_that_repeats_while_the_vehicle_moves_is_frozen(speed, readings):
    found = frozen_verdicts(speed, readings())
    assert {each.verdict for time, each in found.items() if time < 3} == {"pass"}
    assert {each.fault for time, each in found.items() if time > 4.8} == {"frozen"}


def test_a_static_hold_and_copies_of_each_fix_are_not_frozen():
    holding, copying = frozen_verdicts(0.0, level()), frozen_verdicts(8.0, swaying(), 5, np.inf)
    assert {each.verdict for each in (*holding.values(), *copying.values())} == {"pass"}


@pytest.mark.parametrize(("mask", "words"), [(0b100000, "accelerometer's z axis:"), (56, "meter:")])
def test_a_clipping_flag_names_an_axis_unless_the_driver_flags_all(mask, words):
    buffer = buffered(level())
    buffer.clipped.append((3.0, mask))
    lost = unmeasured(buffer.between(2.9, 3.1), buffer)
    assert lost.variance[5] > 0
    assert words in lost.warnings["clipping_1"]


def test_an_impact_makes_the_attitude_uncertain():
    readings = level()
    assert not unmeasured((buffer := buffered(readings)).between(2.9, 3.1), buffer).variance.any()
    readings[300:304, 3] = (300, 500, 400, 200)
    buffer = buffered(readings)
    assert (np.degrees(unmeasured(buffer.between(2.9, 3.1), buffer).variance[:3] ** 0.5) > 10).all()


def test_what_clipping_hides_grows_while_it_lasts():
    buffer = buffered(level())
    buffer.clipped.extend((time, 0b100000) for time in TIMES[(TIMES > 2) & (TIMES < 4)])
    first, later = (unmeasured(buffer.between(at, at + 0.2), buffer).variance[5] for at in (2, 3))
    assert later > 10 * first


@pytest.mark.parametrize(
    ("limit", "before", "clips"), [(2.2, 0, True), (9, 0, False), (2.2, 4, False)]
)
def test_a_flat_top_is_clipping_unless_it_is_a_crest_or_the_axis_has_read_more(
    limit, before, clips
):
    readings, step = level(), np.radians(1)
    crest = 2.55 * np.cos(12 * (TIMES - 3)) * (np.abs(TIMES - 3) < 0.13)
    readings[:, 1] = np.minimum(crest, limit)
    readings[:, :3] = step * np.round(readings[:, :3] / step)
    readings[299:302, 1], readings[50, 1] = readings[300, 1], before
    buffer = buffered(readings)
    unmeasured(buffer.between(0.4, 0.6), buffer)
    assert bool(unmeasured(buffer.between(2.9, 3.1), buffer).warnings) == clips
