"""`make campaigns`: its kept runs, its tables and its comparison with the known failures."""

import re
from dataclasses import replace

import pytest

from campaigns import __main__ as command
from campaigns import keeping, known_failures
from campaigns.calibration import calibrated
from campaigns.campaign import Campaign, checks, unquoted
from campaigns.registry import CAMPAIGNS, GROUPS
from gnss_inertial_init import InputError
from gnss_inertial_init.calibration.findings import Finding
from gnss_inertial_init.calibration.result import Calibration
from gnss_inertial_init.evaluation import page, scoring
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.experiments import registry as evaluate
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import Outcome, Run

RATIOS = dict.fromkeys(("heading", "tilt", "velocity", "gyro_bias"), 1.0)
GOOD = Outcome(time=3.0, heading_error=1.0, over_sigma=RATIOS, tracking_heading=1.0)
STALE = "Prose\n<!-- small -->\nstale\n<!-- end -->\n"


@pytest.fixture
def flown(tmp_path, monkeypatch):
    """The seeds flown, of a campaign whose second case fails and whose target is missed."""
    seeds = []
    runs = [Run(Case("rest", seed=seed, limit=1), DEFAULT) for seed in range(3)]
    cases = {"rest 0": lambda _: "", "rest 1": lambda _: "late: 'waiting'"}
    small = Campaign(runs, lambda: "| new |", cases=cases, targets=lambda: [("Soon", 9, False)])
    monkeypatch.setattr(scoring, "perform", lambda run: seeds.append(run.case.seed) or GOOD)
    monkeypatch.setattr(command, "CAMPAIGNS", {"small": lambda _: small})
    monkeypatch.setattr(command, "DOCS", tmp_path)
    monkeypatch.setattr(command, "OUTPUT", tmp_path / "output")
    monkeypatch.setattr(known_failures, "FILE", tmp_path / "known.yaml")
    for name in (keeping.FOLDER, "GNSS_INERTIAL_DATA"):
        monkeypatch.setenv(name, "")
    known_failures.FILE.write_text("small: {rest 0: wrong}\nother: {spin 3: wrong}")
    (tmp_path / "page.md").write_text(STALE)
    return seeds


def test_it_prints_the_differences_and_rewrites_only_what_it_ran(flown, capsys):
    assert command.main([]) == 1
    assert capsys.readouterr().out.splitlines()[-3:] == [
        "- small: rest 0 now passes",
        "- small: rest 1 now fails: late",
        "- small: target, Soon now fails: measured 9",
    ]
    assert command.main(["--rewrite-known-failures"]) == 0
    assert known_failures.read() == {
        ("other", "spin 3"): "wrong",
        ("small", "rest 1"): "late",
        ("small", "target, Soon"): "measured 9",
    }
    assert command.main([]) == 0


def test_only_a_whole_run_of_the_default_refreshes_the_tables(flown, tmp_path):
    data = ["--data", str(tmp_path)]
    for words in ([], [*data, "--quick"], [*data, "--set", "method.seed=false"]):
        command.main(words)
        assert (tmp_path / "page.md").read_text() == STALE
    command.main(data)
    assert (tmp_path / "page.md").read_text() == STALE.replace("stale", "\n| new |\n")


def test_a_stopped_run_goes_on_unless_the_code_has_changed(flown, monkeypatch):
    def stopped(run, perform=scoring.perform):
        if run.case.seed == 2:
            raise KeyboardInterrupt
        return perform(run)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(scoring, "perform", stopped)
        command.main([])
    assert flown == [0, 1]
    command.main([])
    assert flown == [0, 1, 2]
    monkeypatch.setattr(keeping, "code_key", lambda: "other")
    command.main([])
    assert flown == [0, 1, 2] * 2


def test_a_run_is_done_again_with_other_parameters_or_a_changed_recording(
    flown, tmp_path, monkeypatch
):
    monkeypatch.setenv(keeping.FOLDER, str(tmp_path))
    (folder := tmp_path / "flight").mkdir()
    run = Run(Case("flight", folder), DEFAULT)
    other = replace(run, method=DEFAULT.but("default", {"method.seed": False}))
    for each in (run, run, other):
        keeping.perform(each)
    assert len(flown) == 2
    (folder / "imu.csv").write_text("more")
    keeping.perform(run)
    assert len(flown) == 3


def test_the_key_follows_the_code_and_not_the_tests(tmp_path):
    (tmp_path / "part").mkdir()
    (tmp_path / "part" / "solver.py").write_text("STEPS = 1")
    before = keeping.code_key([tmp_path])
    (tmp_path / "test_solver.py").touch()
    assert keeping.code_key([tmp_path]) == before
    (tmp_path / "part" / "solver.py").write_text("STEPS = 2")
    assert keeping.code_key([tmp_path]) != before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("large", "choose from small"),
        ("--jobs 0", "--jobs"),
        ("--set method.seed=false --rewrite-known-failures", "default configuration"),
    ],
)
def test_bad_options_are_refused(words, cause, flown):
    with pytest.raises(InputError, match=cause):
        command.main(words.split())


def finished(name, study, outcome_of):
    campaign = CAMPAIGNS[name](study)
    study.outcomes = {replace(run, follow=0.0): outcome_of(run) for run in campaign.runs}
    return campaign


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_every_report_is_a_proper_table_however_the_runs_went(name, data, monkeypatch):
    found = Finding("gnss.delay", 0.1, True, (0.01,))
    monkeypatch.setattr(calibrated, "calibration_of", lambda _: Calibration([found], {}, [1.0]))
    for outcome in (GOOD, Outcome()):
        campaign = finished(name, Study(Catalog.of(data)), lambda run, o=outcome: o)
        text = campaign.report()
        if targets := campaign.targets():
            text += f"\n\n{checks(*targets)}"
        tables = re.findall(r"(?:^\|.*\n?)+", text, re.MULTILINE)
        assert tables
        assert all(len({row.count("|") for row in each.splitlines()}) == 1 for each in tables)


def test_a_missed_target_is_shown_but_not_in_the_table_for_the_docs():
    assert all(met for *_, met in finished("simulated", Study(), lambda run: GOOD).targets())
    wrong = replace(GOOD, heading_error=-40.0)
    campaign = finished("simulated", Study(), lambda run: wrong if run.case.seed < 4 else GOOD)
    assert "| At most 1% over 15 deg | 4 | **missed** |" in checks(*campaign.targets())
    assert "| 300 of 300 |" in campaign.report() and "Target" not in campaign.report()


def test_a_failure_is_listed_without_its_status_message():
    text = "- jitter 4: not true again: 'the gyro's bias; fly on'; true at 43 s\n- spin 2: late"
    assert unquoted(text) == "- jitter 4: not true again; true at 43 s\n- spin 2: late"


def test_evaluate_knows_the_name_of_every_campaign():
    assert set(evaluate.CAMPAIGNS) == {*CAMPAIGNS, *GROUPS} - evaluate.EXPERIMENTS.keys()


def test_the_pages_have_one_block_for_every_experiment_and_campaign():
    pages = "\n".join(path.read_text("utf-8") for path in command.DOCS.glob("*.md"))
    names = {*evaluate.GROUPS["all"], *CAMPAIGNS, "conditions"}
    assert sorted(page.block_names(pages)) == sorted(names)
