import math
from collections import Counter
from dataclasses import replace

import pytest

from gnss_inertial_init import Fix, ImuSample
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.evaluation import protocols
from gnss_inertial_init.evaluation.catalog import SCORED_FLIGHTS, Catalog
from gnss_inertial_init.evaluation.experiments import fleet, rival_tuning
from gnss_inertial_init.evaluation.experiments.ablation import switches
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.runner import Study, merged, runs_of
from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.evaluation.tables import Summary
from gnss_inertial_init.simulation.headings import HeadingSource
from gnss_inertial_init.simulation.mishaps.mishap import first_stamp


def test_there_are_63_cold_starts_of_30_seconds(data):
    starts = protocols.cold_starts(Catalog.of(data), SCORED_FLIGHTS)
    assert list(Counter(start.name for start in starts).values()) == [3, 11, 26, 23]
    stamps = [m.stamp_ns for m in starts[0].load().measurements() if isinstance(m, ImuSample)]
    assert (stamps[0] / 1e9, stamps[-1] / 1e9) == pytest.approx((23, 53), abs=0.05)


def test_euroc_begins_with_its_truth_and_each_seed_has_its_own_fixes(data):
    first, second = (protocols.euroc(Catalog.of(data), "V1_02", seed).load() for seed in (0, 1))
    assert 0 <= first_stamp(first) - first.reference.stamps_ns[0] < 1e7
    fixes = [[m for m in each.measurements() if isinstance(m, Fix)] for each in (first, second)]
    assert len(fixes[0]) == len(fixes[1]) == pytest.approx(5 * 83.5, abs=3)
    assert not set(fixes[0]) & set(fixes[1])


def test_the_no_heading_runs_cover_every_motion_noise_and_colour_evenly():
    setups = [(case.name, dict(case.options)) for case in protocols.no_heading(200)]
    kinds = Counter((name, setup["white"], setup["wander"]) for name, setup in setups)
    assert Counter(kinds.values()) == {5: 40}


def test_the_catalog_tells_known_from_other_recordings(tmp_path):
    for name in ("a/MH_02_easy/mav0/x", "HKisland_GNSS03.bag", "mine/imu.csv", "b/c.ulg", "x.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    catalog = Catalog.of(tmp_path)
    assert set(catalog.known) == {"MH_02", "island3"}
    assert set(catalog.others) == {"mine", "b/c.ulg"}
    assert catalog.missing()["EuRoC"][:2] == ["MH_01", "MH_03"]


def test_the_fleet_and_the_faults_are_not_other_recordings(data):
    catalog = Catalog.of(data)
    starts = {group: len(cases) for group, cases in fleet.fleet_starts(catalog).items()}
    assert starts == {"autopilot": 91, "mavros": 29, "phantom": 9}
    assert (len(catalog.fleet), len(catalog.faults)) == (38, 40)
    assert not [name for name in catalog.others if name.startswith(("fleet", "faults"))]


def test_a_fleet_is_what_its_list_names(tmp_path):
    for name in "abc":
        (tmp_path / name).mkdir()
        (tmp_path / name / "imu.csv").touch()
    (tmp_path / "starts.csv").write_text("group,flight,start\ng,a,1.5\ng,a,9\nh,b,\nh,gone,2\n")
    catalog = Catalog.of(tmp_path)
    assert {name: each.starts for name, each in catalog.fleet.items()} == {"a": [1.5, 9], "b": []}
    assert set(catalog.others) == {"c"}
    (tmp_path / "starts.csv").write_text("group,flight,start\ng,a,soon\n")
    with pytest.raises(InputError, match="in seconds"):
        Catalog.of(tmp_path)


def test_a_start_that_never_initializes_is_infinitely_slow():
    summary = Summary.of([Outcome(3.0, -16.0), Outcome(5.0, 2.0), Outcome()])
    assert summary == Summary(3, 2, median_time=5, median_error=9, wrong=1, worst=16)
    assert math.isinf(Summary.of([Outcome(3.0, 1.0), Outcome(), Outcome()]).median_time)


def test_a_run_that_two_tables_need_is_done_once():
    flight, renamed = protocols.random_flights(1), DEFAULT.but("the same", {"method.seed": True})
    (run,) = merged(runs_of(flight, [DEFAULT]) + runs_of(flight, [renamed], follow=20))
    assert run.follow == 20


def test_every_ablation_changes_the_configuration():
    methods = {DEFAULT.but(name, {name: value}) for name, value in switches()}
    assert len(methods - {DEFAULT}) == len(switches()) > 10


def test_outcomes_do_not_depend_on_the_number_of_processes():
    runs = merged(runs_of(protocols.random_flights(7), rival_tuning.rivals("simulated")[:1]))
    found = []
    for jobs in (1, 2):
        study = Study()
        assert len(list(study.perform(runs, jobs))) == 7
        found.append({run: outcome.time for run, outcome in study.outcomes.items()})
    assert found[0] == found[1]


def test_the_outcome_of_a_run_that_holds_a_nan_is_found_again():
    method = rival_tuning.rivals("simulated")[0]
    source = HeadingSource(jump_deg=math.nan)
    runs = runs_of(
        [replace(case, sources=(source,)) for case in protocols.random_flights(7)], [method]
    )
    study = Study()
    list(study.perform(merged(runs), jobs=2))
    assert len({id(study.outcome(run)) for run in runs}) == 7
