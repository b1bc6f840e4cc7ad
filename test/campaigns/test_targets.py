"""The targets, on seeded subsets of their runs."""

from dataclasses import replace

import pytest

from campaigns import targets
from gnss_inertial_init.evaluation import protocols
from gnss_inertial_init.evaluation.catalog import HOVER_AND_CARS, SCORED_FLIGHTS, Catalog
from gnss_inertial_init.evaluation.experiments import fleet
from gnss_inertial_init.evaluation.experiments.accuracy import (
    EUROC_BATCH_TIMES,
    error_over_sigma,
)
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.evaluation.tables import Summary


@pytest.fixture(scope="module")
def catalog(data):
    return Catalog.of(data)


def outcomes(runs):
    found = [perform(Run(case, DEFAULT)) for case in runs]
    assert found and not any(outcome.unusable for outcome in found)
    return found


def test_all_real_cold_starts(catalog):
    summary = Summary.of(outcomes(protocols.cold_starts(catalog, SCORED_FLIGHTS)))
    assert summary.initialized >= 59
    assert summary.median_time <= 6.8
    assert summary.median_error <= 4
    assert summary.wrong == 0


@pytest.mark.parametrize("group", targets.FLEET)
def test_some_cold_starts_of_the_fleet(catalog, group):
    summary = Summary.of(outcomes(fleet.fleet_starts(catalog, quick=True)[group]))
    percent, seconds = targets.FLEET[group]
    assert summary.wrong == 0
    # The targets, widened by the scatter of a sixth of the starts.
    assert summary.initialized >= int(percent / 100 * summary.runs) - (percent < 100)
    assert summary.median_time <= 1.25 * seconds
    assert summary.median_error <= 1.5 * targets.MEDIAN_ERROR


def test_the_first_minute_of_some_flights_of_the_fleet(catalog):
    flights = fleet.whole_flights(catalog, quick=True)
    found = {case: perform(Run(case, DEFAULT, TO_THE_END)) for case in flights}
    assert all(outcome.initialized for outcome in found.values())
    assert [check for check in targets.tracking_checks(found) if not check[2]] == []


# Each motion once, two with white error and two with wandering.
@pytest.mark.parametrize("seed", [0, 3, 6, 13])
def test_no_heading_is_declared_where_there_is_none(seed):
    assert not outcomes([protocols.no_heading(200)[seed]])[0].initialized


@pytest.mark.parametrize("seed", [93, 179])
def test_a_long_search_on_noisy_fixes_does_not_cling_to_an_early_gyro_bias(seed):
    (outcome,) = outcomes(protocols.random_flights(seed + 1)[-1:])
    assert outcome.over_sigma["heading"] < 3


def test_simulated_flights_initialize_with_honest_sigmas():
    found = outcomes(protocols.random_flights(16))
    summary = Summary.of(found)
    assert (summary.initialized, summary.wrong) == (16, 0)
    # The target's 0.7 to 1.3, widened by the scatter of so few runs.
    assert all(0.45 < ratio < 1.6 for ratio in error_over_sigma(found).values())


@pytest.mark.parametrize("name", ["V1_02", "V2_03"])
def test_euroc_is_near_the_batch_solution(catalog, name):
    summary = Summary.of(outcomes([protocols.euroc(catalog, name, seed) for seed in range(3)]))
    assert (summary.initialized, summary.wrong) == (3, 0)
    assert summary.median_time <= 1.25 * EUROC_BATCH_TIMES[name][0]


def test_the_hover_and_the_cars_wait_or_are_right(catalog):
    runs = [replace(case, limit=80) for case in protocols.whole(catalog, HOVER_AND_CARS)]
    assert Summary.of(outcomes(runs)).wrong == 0


def test_tracking_to_the_end_of_a_flight(catalog):
    (flight,) = protocols.whole(catalog, ("px4_octo_feb",))
    outcome = perform(Run(flight, DEFAULT, TO_THE_END))
    assert outcome.resets == 0
    assert outcome.tracking_heading <= 4


def test_position_error_over_a_hundred_fixes(catalog):
    batch = DEFAULT.but("batch", {"method.window": 100, "method.short_window": 100})
    outcome = perform(Run(protocols.euroc(catalog, "MH_03", 0), batch, fixes=100))
    error = outcome.position_rms
    assert len(outcome.rho_changes) == 100
    assert error["aligned"] <= error["smoothed"] < 0.058 < error["online"] < 0.2
