"""Requirements, baselines and studies. A counter that is told d too much is off by exactly 100·d points."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cellwire.runner import CellwireError, CellwireWarning, compare, run_study, write_log

OFF = {"title": "off", "soc0": [0.79, 0.83]}
"""The truth starts at 0.8, so the RMSEs are 1 and 3."""
TWO = {"mine": ("coulomb", {"counter.charge_efficiency": 1}), "fixed": ("coulomb", {"soc0": 0.9})}


def outcomes(comparison):
    return [(check.estimator, check.scenario, check.outcome) for check in comparison.checks]


@pytest.mark.parametrize(
    ("text", "passed"),
    [
        ("rmse<2.01 for mine", True),
        ("RMSE ≤ 1.99% for mine", False),
        ("worst_rmse<2.5 for mine", False),
        ("max_error>9 in off for fixed", True),
        ("converge_time<1e9 for fixed", False),
        ("coverage>=0% for mine", False),
        ("failed<=0", True),
    ],
)
def test_a_requirement_is_on_the_figure_in_the_ranking(cell, drive, text, passed):
    assert compare(TWO, cell, drive(600), OFF, require=text).passed == passed


def test_a_requirement_covers_each_named_estimator_and_scenario_but_not_the_added_counter(cell, drive):
    comparison = compare(
        TWO, cell, drive(600), [OFF, "clean"], require=["rmse<5", "rmse<1 for coulomb in clean"]
    )
    each = [("mine", "off", "passed"), ("fixed", "off", "failed")]
    each += [("mine", "clean", "passed"), ("fixed", "clean", "failed")]
    assert outcomes(comparison) == [*each, ("coulomb", "clean", "passed")]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--require", "rmse"], "Quote a requirement"),
        (["--require", "rmse<1,5"], "Quote a requirement"),
        (["--require", "rsme<1"], "Did you mean 'rmse'"),
        (["--require", "rmse<1 for colomb"], "Did you mean 'coulomb'"),
        (["--require", "rmse<1 in drive"], "no scenario 'drive'"),
        (["--require", "coverage>95"], "from 0 to 1"),
        (["--require", "capacity_rmse<1"], "would check nothing"),
        (["--tolerance", "5%"], "applies to a baseline"),
        (["--baseline", "drive.csv"], "is no baseline"),
        (["--baseline", "old.json"], "Cannot read the baseline"),
        (["--baseline", "old.json", "--tolerance", "-1"], "Write a tolerance"),
        (["--junit", "checks.xml"], "--require or --baseline"),
        (["--study", "study.yaml"], "Change them there"),
    ],
)
def test_a_mistake_is_not_a_failed_requirement(cellwire, on_file, flags, message):
    status, out, err = cellwire("compare", "coulomb", *on_file, *flags)
    assert (status, out) == (1, "")
    assert message in err


def test_the_status_and_the_junit_file_tell_failure_from_mistake(cellwire, on_file, write):
    def run(*words):
        status = cellwire("compare", *words, *on_file, "--junit", "checks.xml")[0]
        root = ElementTree.parse("checks.xml").getroot()
        kinds = [child.tag for test in root.iter("testcase") for child in test]
        counts = [int(root.get(key)) for key in ("tests", "failures", "errors")]
        assert counts == [len(kinds), kinds.count("failure"), kinds.count("error")]
        return status, kinds

    write("typo.yaml", "inputs: [voltage]\nblocks: {r: no_such_block}\n")
    write("notes.csv", "nothing,here\n")
    blocks = "blocks: {root: {type: expression, formula: 'sqrt(current)'}}"
    write("nan.yaml", f"inputs: [current]\n{blocks}\nwires: [current -> root]\noutputs: {{soc: root}}")
    assert run("coulomb", "--require", "rmse<99") == (0, ["system-out"])
    assert run("coulomb", "--require", "rmse<99", "--require", "rmse<1") == (3, ["system-out", "failure"])
    assert run("nan.yaml", "--require", "rmse<1e9") == (3, ["failure"])
    assert run("coulomb", "typo.yaml", "--require", "rmse<99") == (1, ["system-out", "error"])
    assert run("coulomb", "notes.csv", "--require", "rmse<99") == (1, ["error"])


@pytest.fixture
def against(cell, drive, tmp_path):
    """Holds a counter with this first guess to a baseline in which its RMSE was 2."""

    def run(soc0, logs=None, **options):
        return compare({"mine": ("coulomb", {"soc0": soc0})}, cell, logs or drive(600), "clean", **options)

    run(0.82).save(tmp_path / "old.json")
    return lambda *given, **options: run(*given, baseline=tmp_path / "old.json", **options)


@pytest.mark.parametrize(
    ("soc0", "tolerance", "passed"),
    [
        (0.82, 0, True),
        (0.81, 0, True),
        (0.8209, (), True),
        (0.8211, (), False),
        (0.8211, "6%", True),
        (0.8229, 0.3, True),
        (0.8231, 0.3, False),
        (0.8209, "max_error=1%", False),
    ],
)
def test_a_regression_beyond_the_tolerance_fails(against, soc0, tolerance, passed):
    assert against(soc0, tolerance=tolerance).passed == passed


def test_a_new_log_is_no_regression_but_a_baseline_of_other_logs_proves_nothing(against, drive):
    hard = drive(600, soc0=0.5, seed=1)
    with pytest.warns(CellwireWarning, match="Not checked: 1 case that only this comparison has, on drive1"):
        assert against(0.82, [drive(600), hard]).passed
    assert outcomes(against(0.82, hard)) == [("mine", "clean", "error")]
    with pytest.warns(CellwireWarning, match="other data under the name drive0"):
        assert not against(0.82, {"drive0": hard}).passed


def test_a_saved_study_gives_the_same_numbers_after_it_was_moved(cellwire, cell, drive, write, tmp_path):
    write("project/methods/mine.yaml", "based_on: ekf\n")
    write("project/noisy.yaml", "voltage_noise: 0.01\nsoc0: [0.3, 0.6]\n")
    shutil.copy(cell, "project/cell.yaml")
    for name, seed in (("a", 0), ("b", 1)):
        Path("project", name).mkdir()
        write_log(drive(600, seed=seed), f"project/{name}/{name}.csv")
    flags = [
        "--cell",
        "project/cell.yaml",
        "--log",
        "project/a",
        "--join",
        "project/b/*.csv",
        "--time",
        ":500",
    ]
    flags += ["--start-soc", 0.8, "--scenario", "project/noisy.yaml", "--seed", 7, "--set", "soc_noise=1e-4"]
    flags += ["--require", "rmse<1e-6", "--save-study", "project/study.yaml"]
    assert cellwire("compare", "project/methods/mine.yaml", *flags, "--out", "first.json")[0] == 3
    assert "exists" in cellwire("compare", "ekf", *flags)[2]
    Path("project").rename("moved")
    write_log(drive(600, seed=2), "moved/a/later.csv")
    assert cellwire("compare", "--study", "moved/study.yaml", "--out", "again.json")[0] == 3
    first, again = (json.loads(Path(f"{name}.json").read_text())["cases"] for name in ("first", "again"))
    assert len(first) == 8
    assert [row | {"step_us": 0} for row in first] == [row | {"step_us": 0} for row in again]


def test_a_study_keeps_the_diagrams_of_the_release_that_it_states(on_file, write):
    text = "release: 0.1.0\ndiagrams: [rls_ekf]\ncell: toy.yaml\nlogs: drive.csv\nread: {start_soc: 0.8}\n"
    study = write("study.yaml", text + "scenarios: clean\n")
    stated = run_study(study).cases["rmse"][0]
    assert stated == run_study(study, diagrams="legacy/rls_ekf").cases["rmse"][0]
    assert stated != run_study(study, diagrams="rls_ekf").cases["rmse"][0]


def test_every_mistake_in_a_study_is_named_with_its_line(write):
    text = (
        "diagrams: [ekff]\ncell: 5\nlog: a.csv\nread: {start_soc: high}\nseed: x\nset: [a]\nlogs: lost.csv\n"
    )
    with pytest.raises(CellwireError) as caught:
        run_study(write("study.yaml", text))
    assert [problem.place.line for problem in caught.value.problems] == [1, 2, 3, 4, 5, 6, 7]
    assert "Did you mean 'logs'" in str(caught.value)
