"""When the data counts as too old, and what is blamed, on a clock that the tests set."""

import pytest

from gnss_inertial_init import ImuSample
from gnss_inertial_init.ros.freshness import Freshness, Now, StampClock

SECOND, STEP = 10**9, 10**7  # ns; the IMU runs at 100 Hz
LIMIT, YEAR = 0.5, 365 * 86400  # s
START_NS = 50 * YEAR * SECOND


class Link:
    """An IMU whose stamps start `behind` seconds before the node's clock, after 3 sound seconds."""

    def __init__(self, behind=0, simulated=False):
        self.freshness = Freshness(LIMIT, "/imu")
        self.now = Now(START_NS, 0, simulated, 0, START_NS, START_NS, 0)
        self.stamp_ns = self.state_ns = START_NS - round(behind * SECOND)
        self.run(3)
        assert not self.freshness.stale

    def wait(self, seconds, reading=True):
        span_ns, now = round(seconds * SECOND), self.now
        self.now = now._replace(ns=now.ns + span_ns, steady_ns=now.steady_ns + span_ns)
        if reading:
            self.now = self.now._replace(caught_up_ns=self.now.ns)

    def sample(self, step_ns=STEP, waited=0.0, used=True):
        self.stamp_ns += step_ns
        self.state_ns = self.stamp_ns if used else self.state_ns
        self.now = self.now._replace(received=self.now.received + 1, heard_ns=self.now.ns)
        arrival_ns = self.now.ns - round(waited * SECOND)
        self.freshness.note(ImuSample(self.stamp_ns, (0, 0, 0), (0, 0, 9.8), arrival_ns), self.now)

    def stale(self, drained=True):
        self.freshness.check(self.now, lambda: self.state_ns, drained)
        return self.freshness.stale

    def run(self, seconds, step_ns=STEP, used=True):
        """Each sample's stamp is `step_ns` after the last. Returns the verdict after each."""
        verdicts = []
        for _ in range(round(seconds * SECOND / STEP)):
            self.wait(STEP / SECOND)
            self.sample(step_ns, used=used)
            verdicts.append(self.stale())
        return verdicts


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("behind", [0, YEAR])
def test_a_silent_imu_is_stale_just_after_the_limit(behind, simulated):
    link = Link(behind, simulated)
    link.wait(LIMIT)
    assert not link.stale()
    link.wait(0.01)
    assert link.stale()
    assert link.freshness.problem is None
    assert link.freshness.reason == "no usable sample on /imu for 0.5 s (input.imu_timeout)"


@pytest.mark.parametrize("behind", [0, YEAR])
def test_samples_that_the_core_drops_do_not_count(behind):
    link = Link(behind)
    assert link.run(1, used=False) == [False] * 50 + [True] * 50
    assert link.run(0.01) == [False]


def test_a_slow_link_is_stale_until_it_has_caught_up():
    link = Link()
    assert link.run(3, STEP * 6 // 10) == [False] * 125 + [True] * 175
    assert "come 1.2 s after their stamps, by the node's clock" in link.freshness.reason
    assert link.freshness.warning is None
    # The age must fall to 0.35 s, which is below the limit.
    assert link.run(1.2, 2 * STEP) == [True] * 84 + [False] * 36


def test_an_age_just_under_the_limit_is_fresh_again_after_a_second():
    link = Link()
    link.wait(0.6)
    assert link.stale()
    link.stamp_ns += round(0.2 * SECOND)
    assert link.run(2) == [True] * 99 + [False] * 101


@pytest.mark.parametrize(("behind", "creep_ns"), [(0, 1), (YEAR, 0), (YEAR, 1000)])
def test_stamps_that_stand_still_are_stale_at_the_limit(behind, creep_ns):
    link = Link(behind)
    assert link.run(3, creep_ns) == [False] * 50 + [True] * 250
    assert "the IMU's clock has stopped" in link.freshness.problem


def test_a_stall_of_the_node_is_not_blamed_on_the_imu():
    link = Link()
    link.wait(1, reading=False)
    assert link.stale()
    assert "1.0 s old, as they waited in the node" in link.freshness.reason


@pytest.mark.parametrize("behind", [0, YEAR])
def test_a_backlog_is_stale_until_its_young_samples_are_reached(behind):
    link, verdicts = Link(behind), []
    link.wait(3)
    for left in reversed(range(300)):
        link.sample(waited=left / 100)
        verdicts.append(link.stale(drained=False))
        assert not verdicts[-1] or "as they waited in the node" in link.freshness.reason
    assert verdicts == [True] * 264 + [False] * 36


def test_an_old_bag_played_slowly_stays_fresh():
    assert not any(Link(YEAR).run(10, STEP * 6 // 10))


def test_the_samples_of_a_fast_replay_may_wait_for_as_long_as_they_came_early():
    link = Link(YEAR)
    link.wait(2)
    link.now = link.now._replace(head_start_ns=SECOND)
    link.sample(waited=1.6)
    assert link.stale()
    link.sample(waited=1.2)
    assert not link.stale()


@pytest.mark.parametrize("simulated", [False, True])
def test_a_steady_delay_is_a_clock_offset_and_a_growing_one_is_not(simulated):
    link = Link(3, simulated)
    assert "taking that as a clock offset" in link.freshness.warning
    assert link.run(3, STEP * 6 // 10)[-1]
    assert "after their stamps" in link.freshness.problem


def test_on_simulated_time_the_nodes_own_backlog_is_not_stale():
    link = Link(simulated=True)
    link.wait(2)
    assert not link.stale(drained=False)
    assert link.stale(drained=True)


@pytest.mark.parametrize(
    ("age", "simulated", "admitted"), [(0.5, False, True), (0.6, False, False), (0.6, True, True)]
)
def test_a_declaration_is_published_only_while_it_is_young(age, simulated, admitted):
    link = Link(simulated=simulated)
    assert link.freshness.admits(link.stamp_ns - round(age * SECOND), link.now) == admitted


@pytest.mark.parametrize(
    ("delays", "age"),
    [
        ([0.02, 0.3], 0.3),
        ([0.02, *range(1, 101)], 100),  # a queue may grow to any length
        ([3.0] * 4 + [3.2], 0.2),  # a clock that was never synchronized
        ([3.0, 4.0, 5.0, 6.0], 3),  # a node that started behind a growing queue
        ([9.0, 8.5, 8.0, 7.5, 7.0], 7),  # or behind one that drains
        ([YEAR, YEAR + 5], 0),  # an old bag, played slowly
        ([0.02, YEAR], 0),  # the autopilot restarts, in boot time
        ([0.02, 2.0, YEAR, 2.0], 2),  # a stray stamp
        ([YEAR, 0.02, 2.0], 2),  # boot time, and then the date
    ],
)
def test_the_nodes_clock_measures_only_stamps_that_are_on_it(delays, age):
    clock = StampClock(round(LIMIT * SECOND))
    for second, delay in enumerate(delays):
        clock.note(round((second - delay) * SECOND), second * SECOND, second * SECOND)
    newest = round((second - delay) * SECOND), second * SECOND
    assert clock.age_ns(*newest) / SECOND == pytest.approx(age, abs=0.01)


def test_a_stray_stamp_neither_hides_an_age_nor_invents_one():
    clock, now_ns = StampClock(round(LIMIT * SECOND)), START_NS
    clock.note(now_ns, now_ns, 0)
    clock.note(SECOND, now_ns, 0)
    assert clock.age_ns(now_ns - 6 * SECOND, now_ns) == 6 * SECOND
    clock.note(now_ns, now_ns, 0)
    assert clock.age_ns(SECOND, now_ns) == 0
