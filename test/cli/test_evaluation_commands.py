import csv
import re
from dataclasses import replace
from pathlib import Path

import pytest

from gnss_inertial_init.cli.main import COMMANDS, main
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.experiments.registry import EXPERIMENTS
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.simulation.mishaps.clocks import ClockStep
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.receiver import Outage
from gnss_inertial_init.simulation.simulator import simulate


def test_simulate_writes_the_flight_and_does_not_overwrite(tmp_path, capsys):
    words = ["simulate", str(tmp_path), "--duration", "3", "--lever-arm=-1,0,2", "--delay", "0.1"]
    assert main(words) == 0
    written, made = open_recording(tmp_path), simulate(duration=3, lever_arm=(-1, 0, 2), delay=0.1)
    assert list(written.measurements()) == list(made.measurements())
    assert tuple(written.parameters["gnss.lever_arm"]) == (-1, 0, 2)
    assert main(words) == 2
    assert "--force" in capsys.readouterr().err


def test_simulate_makes_several_faults_at_once(tmp_path):
    words = "--flight weave --duration 3 --gyro-axes=-y,x,z --stuck az --stuck-from 2 --repeats 2"
    assert main(["simulate", str(tmp_path), *words.split(), "--float32-positions"]) == 0
    faults = {"gyro_axes": "-y,x,z", "stuck": "az", "stuck_from": 2, "repeats": 2}
    made = simulate("weave", 3, float32_positions=True, **faults)
    assert list(open_recording(tmp_path).measurements()) == list(made.measurements())


def test_simulate_lays_mishaps_over_the_flight(tmp_path):
    words = "--duration 3 --mishap outage,start=1,end=2 --mishap clock-step,at=2.5,strays=0"
    assert main(["simulate", str(tmp_path), *words.split()]) == 0
    made = lay_over(simulate(duration=3), [Outage(1, 2), ClockStep(2.5, strays=0)])
    assert list(open_recording(tmp_path).measurements()) == list(made.measurements())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate out --duration 0", "--duration"),
        ("simulate out --fix-noise nan", "--fix-noise"),
        ("simulate out --origin 95,0,0", "off the globe"),
        ("simulate out --lever-arm 1,2", "3 numbers"),
        ("simulate out --gyro-axes x,y", "such as y,x,-z"),
        ("simulate out --repeats 0", "--repeats"),
        ("simulate out --mishap fire", "choose from aliasing"),
        ("simulate out --mishap outage,from=3", "takes start=N, end=N"),
        ("simulate out --mishap outage,start=9,end=3", "must end after 9 s"),
        ("simulate out --mishap stalls,period=0", "period of stalls"),
        ("simulate out --mishap clock-step,at", "finite number"),
        ("simulate file", "cannot write"),
        ("evaluate --data nowhere", "does not exist"),
        ("evaluate --only nothing", "cold-starts"),
        ("evaluate --only faults", "make campaigns ONLY=faults"),
        ("evaluate --jobs 0", "--jobs"),
        ("evaluate --set method.sead=false", "method.seed"),
        ("evaluate --output file", "cannot use"),
        ("evaluate --update file", "--output"),
        ("evaluate --output out --update file", "no block"),
    ],
)
def test_bad_options_get_one_line(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_evaluate_takes_a_users_own_recordings_and_names_the_missing(tmp_path, capsys):
    data, out, document = tmp_path / "data", tmp_path / "out", tmp_path / "page.md"
    main(["simulate", str(data / "mine"), "--flight", "sideways", "--duration", "15"])
    (data / "broken.bag").write_text("no bag")
    kept = "<!-- euroc -->\nold\n<!-- end -->\n"
    document.write_text(f"Prose\n<!-- others -->\nstale\n<!-- end -->\n{kept}")
    words = f"evaluate --data {data} --only others --only euroc --output {out} --update {document}"
    capsys.readouterr()
    assert main(words.split()) == 0

    text = capsys.readouterr().out
    assert text == (out / "results.md").read_text(encoding="utf-8")
    assert "Missing from EuRoC: MH_01, MH_02" in text
    assert "no recording for it" in text
    assert re.search(r"Not run: .*broken\.bag", text)
    with (out / "runs.csv").open() as file:
        rows = {row["case"]: row for row in csv.DictReader(file)}
    assert abs(float(rows["mine"]["heading_error"])) < 15
    fresh = document.read_text()
    assert fresh.startswith("Prose") and fresh.endswith(kept)
    assert "| mine |" in fresh and "stale" not in fresh


GOOD = Outcome(
    time=3.0,
    heading_error=1.0,
    over_sigma=dict.fromkeys(("heading", "tilt", "velocity", "gyro_bias"), 1.0),
    heading_at={5: 2.0, 10: 2.0, 20: 2.0},
    tracking_heading=1.0,
    position_rms={"smoothed": 0.05, "aligned": 0.04, "online": 0.1},
    rho_changes=[0.5, 0.005],
)


def report(name, study, outcome_of):
    experiment = EXPERIMENTS[name][1](study)
    study.outcomes = {replace(run, follow=0.0): outcome_of(run) for run in experiment.runs}
    return experiment.report()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_report_is_a_proper_table_however_the_runs_went(name, data, tmp_path):
    for outcome, output in ((GOOD, tmp_path), (Outcome(), None)):
        text = report(name, Study(Catalog.of(data), output=output), lambda run, o=outcome: o)
        tables = re.findall(r"(?:^\|.*\n?)+", text, re.MULTILINE)
        assert tables or text.startswith("It declared in")
        assert all(len({row.count("|") for row in each.splitlines()}) == 1 for each in tables)
        assert all((tmp_path / path).exists() for path in re.findall(r"images/\w+\.png", text))


def test_a_winning_rival_is_printed():
    wrong = replace(GOOD, heading_error=-40.0)
    race = report("rivals-simulated", Study(), lambda run: GOOD if run.method.rival else wrong)
    assert "- EKF: error when declaring, wrong declarations" in race


def test_update_fills_several_pages(tmp_path):
    main(["simulate", str(tmp_path / "data" / "mine"), "--duration", "2"])
    pages = {name: tmp_path / f"{name}.md" for name in ("others", "conditions")}
    for name, path in pages.items():
        path.write_text(f"<!-- {name} -->\nstale\n<!-- end -->\n")
    words = f"evaluate --data {tmp_path}/data --only others --output {tmp_path}/out --update"
    assert main([*words.split(), *map(str, pages.values())]) == 0
    assert "| mine |" in pages["others"].read_text()
    assert "minutes of CPU time" in pages["conditions"].read_text()


def test_each_command_has_one_line_of_help_at_80_columns(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main(["--help"])
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    assert set(COMMANDS.items()) <= {tuple(line.split(maxsplit=1)) for line in lines}
