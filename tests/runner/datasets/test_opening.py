import numpy as np
import polars as pl
import pytest

from cellwire.runner import CellwireError, LogOptions, Simulation, compare, run_sweep
from cellwire.runner.datasets import find_logs, find_runs, open_log
from cellwire.runner.logs.sources import LogSource, log_source

COLD_RUN = "585_Dis_2C.csv"  # The LG set's name for a discharge from full at 0 °C.
COLD_FILE = "mine.csv@temperature=0,start-soc=0.999444444444"


@pytest.fixture
def project(write, tmp_path, monkeypatch):
    """Ten minutes at 6 A from a cell of 3 Ah under two names, and an estimate of 0.5 + °C / 100."""
    rows = "".join(f"{t},6,{3.9 - t / 3000:.5f}\n" for t in range(601))
    for name in (COLD_RUN, "mine.csv"):
        write(f"logs/{name}", f"time,current,voltage\n{rows}")
    write("cell.yaml", "capacity: 3\nocv: {soc: [0, 1], values: [3.2, 4.2]}\nr0: 0.05\n")
    write(
        "warm.yaml",
        """
        parameters: {soc0: 0.5}
        inputs: [temperature]
        blocks:
          guess: {type: expression, formula: 0.5 + t / 100}
        wires: [temperature -> guess.t]
        outputs: {soc: guess}
        """,
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize("name", [COLD_RUN, COLD_FILE])
def test_every_command_takes_the_same_temperature_and_reference(project, cellwire, name):
    log, cell = f"logs/{name}", ("--cell", "cell.yaml")
    reference = 1 - (np.arange(601) + 1) * 6 / 3600 / 3
    rmse = 100 * np.sqrt(np.mean((0.5 - reference) ** 2))

    assert Simulation("warm.yaml", "cell.yaml").run(log).errors().rmse == pytest.approx(rmse)
    assert f"{rmse:.2f}" in cellwire("run", "warm.yaml", *cell, "--log", log)[1]
    assert "0.999 at first" in cellwire("log", log, "--capacity", 3, "--out", "copy.csv")[1]
    assert set(pl.read_csv("copy.csv")["temperature"]) == {0}
    for command in (("compare", "--scenario", "clean"), ("sweep",)):
        assert cellwire(*command, "warm.yaml", *cell, "--log", log, log, "--out", "table.csv")[0] == 0
        assert pl.read_csv("table.csv")["rmse"][0] == pytest.approx(rmse)
    assert "is an input" in cellwire("run", "warm.yaml", *cell, "--log", log, "--out", log.split("@")[0])[2]


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
def test_a_files_own_facts_win_over_the_flags_and_those_over_its_name(project):
    logs, options = ["logs", "logs/mine.csv@temperature=10"], LogOptions(temperature=40, start_soc=0.9)
    table = run_sweep("warm.yaml", "cell.yaml", logs, log_options=options)
    assert table["soc_final"].to_list() == pytest.approx([0.9, 0.6])
    assert table["temperature"].to_list() == [None, 10]
    cases = compare("warm.yaml", "cell.yaml", logs, "clean", log_options=options).cases
    assert cases["log"].unique(maintain_order=True).to_list() == [COLD_RUN, "mine.csv@temperature=10"]
    fleet = [{"log": "logs/mine.csv@temperature=-10", "soc0": 0.2}]
    assert run_sweep("warm.yaml", "cell.yaml", fleet=fleet)["soc_final"][0] == pytest.approx(0.4)


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
def test_a_public_runs_start_outlasts_a_cut_and_is_not_given_to_another_cell(project):
    cut = open_log(f"logs/{COLD_RUN}", LogOptions(time_range=(179, None)), capacity=3)
    assert cut.reference[0] == pytest.approx(0.9)
    assert open_log(f"logs/{COLD_RUN}", capacity=5).reference is None


def test_what_is_stated_of_a_folder_or_pattern_holds_for_each_file(project):
    (project / "logs/25C_Sample1_OCV_SOC_data.csv").touch()
    for argument in ("logs@sheet=a", "logs/*.csv@sheet=a"):
        assert [(log.path.name, log.facts) for log in find_logs([argument])] == [
            (COLD_RUN, {"sheet": "a"}),
            ("mine.csv", {"sheet": "a"}),
        ]
    assert len(find_logs(["logs"], ocv_points=True)) == 3


def test_an_at_sign_in_a_name_is_not_a_statement(tmp_path):
    for name in ("a", "a@25.csv"):
        (tmp_path / name).touch()
    assert log_source(tmp_path / "a@25.csv") == LogSource(tmp_path / "a@25.csv")
    source = log_source(f"{tmp_path}/a@25.csv@start-soc=0.8")
    assert (source.path, source.facts) == (tmp_path / "a@25.csv", {"start_soc": 0.8})


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("logs/mine.csv@temprature=5", "Did you mean 'temperature'"),
        ("logs/mine.csv@temperature=cold", "must be a number"),
        ("logs/mine.csv@0", "Write it as in"),
        ("logs/mein.csv@temperature=5", "Did you mean 'mine.csv'"),
        ("logs/*.xlsx", "no logs that match"),
    ],
)
def test_a_mistake_in_a_logs_name(project, argument, message):
    with pytest.raises(CellwireError, match=message):
        find_logs([argument])


@pytest.mark.parametrize("cell", ["samsung-20r", "panasonic-18650pf", "lg-hg2", "a123-26650"])
def test_a_public_file_opens_as_the_shipped_cells_read_it(shared, cell):
    runs = [run for run in find_runs(shared / "data", cell) if run.test != "OCV points"]
    run = min(runs, key=lambda run: run.path.stat().st_size)
    opened, loaded = open_log(run.path, capacity=run.capacity), run.load(whole=True)
    np.testing.assert_array_equal(opened.reference, loaded.reference)
    np.testing.assert_array_equal(opened.temperature, loaded.temperature)
