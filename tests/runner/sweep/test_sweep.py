import os
import signal
import threading
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from cellwire.blocks import Block
from cellwire.runner import CellwireError, LogOptions, Simulation, compare, read_log
from cellwire.runner.errors import collecting_warnings, warn
from cellwire.runner.files.shipped import shipped_diagrams
from cellwire.runner.graph import plugins
from cellwire.runner.sweep import case as cases
from cellwire.runner.sweep import run_sweep
from cellwire.runner.sweep.axes import grid_values, random_values
from cellwire.runner.workers import dispatch, processes
from cellwire.runner.workers import threads as workers

pytestmark = pytest.mark.usefixtures("project")

NOISY = """
    time: {dt: 1, duration: 99}
    parameters: {level: 0, spread: {value: 1, max: 5}, low: -50, high: 50}
    blocks:
      source: {type: constant, value: 2 * $level}
      meter: {type: sensor, noise: $spread}
      limit: {type: limit, low: $low, high: $high}
    wires: [source -> meter -> limit]
    outputs: {reading: limit.output}
"""
ONE = ("coulomb", "cell.yaml", "logs/cell1.csv")


@pytest.fixture
def runs(monkeypatch):
    """The settings of the cases that are really run."""
    numbers, original = [], cases.Case.run

    def counted(self, site):
        numbers.append(self.numbers)
        return original(self, site)

    monkeypatch.setattr(cases.Case, "run", counted)
    return numbers


def interrupt_after(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,ekf", [1, 2.5, "ekf"]),
        ("-0.3:0.3:7", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("1e-6:1e-3:4:log", [1e-6, 1e-5, 1e-4, 1e-3]),
        ("[1,2],[3,4]", [[1, 2], [3, 4]]),
    ],
)
def test_grid_values(text, values):
    assert grid_values("x", text) == values


def test_distributions_have_their_moments():
    def drawn(text):
        return np.array(random_values("x", text, 20_000, 0))

    for values, mean, std in [
        (drawn("normal(3, 2)"), 3, 2),
        (drawn("uniform(1, 4)"), 2.5, 3 / 12**0.5),
        (np.log(drawn("lognormal(20, 0.5)")), np.log(20), 0.5),
        (np.log10(drawn("loguniform(10, 1e4)")), 2.5, 3 / 12**0.5),
    ]:
        assert (values.mean(), values.std()) == pytest.approx((mean, std), rel=0.02)
    assert random_values("x", "normal(3, 2)", 5, 0) == drawn("normal(3, 2)")[:5].tolist()


def test_a_grid_has_the_closed_form_and_a_swept_capacity_leaves_the_reference_alone():
    grid = {"soc0": "0.5:0.9:5", "cell.capacity": [1, 2, 4, 8]}
    table = run_sweep(*ONE, grid=grid, log_options=LogOptions(start_soc=0.8), settle=360)
    soc0, capacity = np.repeat([0.5, 0.6, 0.7, 0.8, 0.9], 4), np.tile([1, 2, 4, 8], 5)
    np.testing.assert_allclose(table["soc_final"], soc0 - 0.1 / capacity)
    np.testing.assert_allclose(table["rmse"], 100 * abs(soc0 - 0.1 / capacity - 0.75), atol=1e-9)


def test_rows_equal_single_runs_without_a_build_for_each(monkeypatch):
    builds, original = [], Simulation.__init__
    monkeypatch.setattr(Simulation, "__init__", lambda *a, **k: builds.append(1) or original(*a, **k))
    table = run_sweep("ekf", *ONE[1:], grid={"soc0": "0.1:0.9:10", "soc_noise": "1e-6:1e-3:10:log"})
    assert len(builds) <= 4
    for row in table[::33].to_dicts():
        result = Simulation("ekf", "cell.yaml", {key: row[key] for key in ("soc0", "soc_noise")}).run(ONE[2])
        assert (row["soc_final"], row["soc_std_max"]) == (result["soc"][-1], result["soc_std"].max())


def test_values_that_a_build_refuses_are_error_rows_in_a_large_sweep_too(write):
    diagram = write("noisy.yaml", NOISY)
    table = run_sweep(diagram, grid={"spread": "-1:6:8", "low": [0, 1, 2], "high": [0.5, 1.5, 3]})
    is_wrong = (pl.col("spread") < 0) | (pl.col("spread") > 5) | (pl.col("low") > pl.col("high"))
    assert table["error"].is_not_null().to_list() == table.select(is_wrong).to_series().to_list()


def test_draws_are_seeded_whatever_the_workers_and_each_can_be_run_again(write):
    diagram = write("noisy.yaml", NOISY)
    options = {"random": {"level": "uniform(0, 1)"}, "draws": 200}
    table = run_sweep(diagram, **options, workers=1)
    assert table.equals(run_sweep(diagram, **options, workers=3))
    assert not set(table["reading_final"]) & set(run_sweep(diagram, **options, seed=1)["reading_final"])
    assert (table["reading_mean"] - 2 * table["level"]).std() == pytest.approx(0.1, rel=0.15)
    row = table.row(77, named=True)
    again = Simulation(diagram, settings={"level": row["level"]}, seed=row["seed"]).run()
    assert again["reading"][-1] == row["reading_final"]


def test_a_fleet_with_overrides_and_bad_logs(write, cellwire):
    write("cells/big.yaml", Path("cell.yaml").read_text().replace("capacity: 2", "capacity: 4"))
    write(
        "cells/fleet.csv", "log;soc0;cell;start_soc\ncell1.csv;0.5;;0.5\ncell2;;big.yaml;0.9\nlost.csv;;;\n"
    )
    write("logs/=broken.csv", "no,log\n")
    status, _, err = cellwire(
        "sweep",
        "coulomb",
        "--cell",
        "cell.yaml",
        "--log",
        "logs",
        "--fleet",
        "cells/fleet.csv",
        "--out",
        "logs/table.csv",
    )
    table = pl.read_csv("logs/table.csv")
    assert (status, "2 failed" in err) == (0, True)
    assert [Path(log).stem for log in table["log"]] == ["cell1", "cell2", "lost", "=broken", "cell3"]
    assert table["soc_final"].to_list() == pytest.approx([0.45, 0.95, None, None, 0.85])
    assert table["rmse"][:2].to_list() == pytest.approx([0, 10], abs=1e-9)
    assert table["error"].is_null().to_list() == [True, True, False, False, True]
    assert len(run_sweep("coulomb", "cell.yaml", "logs", out="logs/table.csv")) == 4


def test_a_doubt_about_a_log_is_in_its_row_only(write):
    write(
        "logs/cell4.csv", "time,current,voltage\n" + "".join(f"{t},1,{3.9 - t / 7200}\n" for t in range(99))
    )
    table = run_sweep("ekf", "cell.yaml", "logs")
    assert table["warning"].str.contains("no temperature").to_list() == [None, None, None, True]


def test_further_processes_give_the_same_rows_and_one_may_die(monkeypatch):
    served, original, turn = [], processes.Processes.run, threading.Lock()

    def run(self, task):
        with turn:
            if self._started and not served:
                self._idle.put(self._idle.get(timeout=120))
            if len(served) == 3 and self._started:
                self.kill()
                self._started[0].wait()
            if outcome := original(self, task):
                served.append(outcome)
            return outcome

    class DefinedInANotebook(Block):
        """The sweep does not use it, so it keeps no process from starting."""

    monkeypatch.setattr(plugins, "loaded_files", [])
    monkeypatch.setattr(processes.Processes, "run", run)
    monkeypatch.setattr(workers, "_CROWDED", -1)
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(dispatch, "_MOST_PER_BATCH", 1)
    arguments, grid = ("coulomb", "cell.yaml", "logs"), {"soc0": "0.2:0.9:100"}
    table = run_sweep(*arguments, grid=grid, workers=2)
    assert len(served) == 3
    assert table.equals(run_sweep(*arguments, grid=grid, workers=1))


def test_threads_hear_only_their_own_warnings():
    barrier, heard = threading.Barrier(2), {}

    def work(name):
        with collecting_warnings() as heard[name]:
            barrier.wait()
            warn(name)
            barrier.wait()

    threads = [threading.Thread(target=work, args=[name]) for name in "ab"]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert heard == {"a": ["a"], "b": ["b"]}


def test_an_interrupted_sweep_runs_only_what_is_left(runs):
    options = {"grid": {"soc0": "0.1:0.9:60"}, "out": "table.parquet", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        run_sweep(*ONE, **options, progress=interrupt_after(20))
    assert not Path("table.parquet").exists()
    with Path("table.parquet.resume").open("a") as journal:
        journal.write('\n{"cut short by a cra')
    runs.clear()
    counts = []
    resumed = run_sweep(*ONE, **options, progress=lambda done, _: counts.append(done))
    assert counts[0] >= 20
    assert len(runs) == 60 - counts[0]
    assert not Path("table.parquet.resume").exists()
    assert resumed.equals(pl.read_parquet("table.parquet"))
    assert resumed.equals(run_sweep(*ONE, grid=options["grid"]))


def test_a_sweep_goes_on_after_a_block_was_dragged(runs):
    diagram, options = Path("mine.yaml"), {"grid": {"soc0": "0.1:0.9:60"}, "out": "table.csv", "workers": 1}
    diagram.write_bytes(text := shipped_diagrams()["coulomb"].read_bytes())
    with pytest.raises(KeyboardInterrupt):
        run_sweep(diagram, *ONE[1:], **options, progress=interrupt_after(20))
    diagram.write_bytes(text + b"layout:\n  counter: [80, 0]\n")
    runs.clear()
    run_sweep(diagram, *ONE[1:], **options)
    assert len(runs) <= 40


@pytest.mark.parametrize("changed", ["cell.yaml", "logs/cell1.csv", "mine.yaml", "settle"])
def test_nothing_is_reused_after_a_change(write, runs, changed):
    arguments = write("mine.yaml", "based_on: coulomb\n"), *ONE[1:]
    options = {"grid": {"soc0": [0.2, 0.4, 0.6]}, "out": "table.csv"}
    with pytest.raises(KeyboardInterrupt):
        run_sweep(*arguments, **options, progress=interrupt_after(3))
    if changed == "settle":
        options["settle"] = 5
    else:
        with Path(changed).open("a") as file:
            file.write("\n")
    runs.clear()
    run_sweep(*arguments, **options)
    assert len(runs) == 3


@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
def test_ctrl_c_ends_a_case_that_would_take_hours(write, cellwire, monkeypatch):
    write("noisy.yaml", NOISY)
    original = cases.summed_up
    monkeypatch.setattr(cases, "summed_up", lambda *a: os.kill(os.getpid(), signal.SIGINT) or original(*a))
    status, _, err = cellwire("sweep", "noisy.yaml", "--draws", 1, "--duration", 9e10, "--out", "table.csv")
    assert (status, "The same command goes on" in err) == (130, True)


def test_a_sweep_under_a_scenario_has_the_scores_of_compare():
    faults = {"soc0": [0.3, "known"], "current_offset": 0.1, "voltage_noise": 0.002, "settle": 30}
    options, levels = LogOptions(start_soc=0.8), np.geomspace(1e-5, 1e-2, 4).tolist()
    logs = ["logs/cell1.csv", "logs/cell2.csv"]
    table = run_sweep(
        "ekf", "cell.yaml", logs, grid={"soc_noise": levels}, scenarios=faults, log_options=options
    )
    ranked = compare("ekf", "cell.yaml", logs, faults, settings={"soc_noise": levels[2]}, log_options=options)
    shared = ["case", "samples", "rmse", "crps", "coverage", "converge_time"]
    assert table["rmse"].n_unique() == 16
    assert table.filter(soc_noise=levels[2])[shared].equals(ranked.cases.filter(estimator="ekf")[shared])


def test_a_scenarios_offset_has_its_closed_form_and_each_draw_has_its_own_noise(write, cellwire):
    write("off.yaml", "soc0: known\ncurrent_offset: 0.5\ncurrent_noise: [0, 0.1]\n")
    flags = ["--cell", "cell.yaml", "--log", ONE[2], "--start-soc", 0.8, "--scenario", "off.yaml"]
    assert cellwire("sweep", "coulomb", *flags, "--draws", 2, "--out", "table.csv")[0] == 0
    errors = pl.read_csv("table.csv")["max_error"].to_list()
    assert errors[:2] == pytest.approx([5, 5])
    assert errors[2] != errors[3]


def test_joined_files_are_one_log(cellwire):
    flags = ["--cell", "cell.yaml", "--join", "logs/cell[12].csv", "--out", "table.csv"]
    assert cellwire("sweep", "coulomb", *flags)[0] == 0
    assert pl.read_csv("table.csv")["soc_final"].to_list() == pytest.approx([0.85], abs=1e-3)


def test_logs_in_memory_take_the_log_options():
    table = run_sweep(
        "coulomb", "cell.yaml", {"one": read_log(ONE[2])}, log_options=LogOptions(time_range=(0, 72))
    )
    assert table.select("log", "samples", "soc_final").row(0) == ("one", 73, pytest.approx(0.99))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--grid", "socO=1,2"], "Did you mean 'soc0'"),
        (["--grid", "counter.capacty=1,2"], "Did you mean 'capacity'"),
        (["--grid", "soc0=0:1"], "FIRST:LAST:COUNT"),
        (["--grid", "soc0=0:1:5:log"], "cannot include 0"),
        (["--grid", "soc0=0:1:2000", "--draws", "2000"], "4,000,000 cases"),
        (["--grid", "soc0=0,1", "--set", "soc0=1"], "both --set and --grid"),
        (["--random", "soc0=normal(0.5,0.1)"], "--draws"),
        (["--random", "soc0=normal(0.5,-1)", "--draws", "2"], "standard deviation"),
        (["--out", "logs/cell1.csv"], "is an input"),
        (["--duration", "5"], "its own times"),
        (["--metric", "soc_finl"], "Did you mean 'soc_final'"),
        (["ukf"], "'ukf' is unexpected"),
    ],
)
def test_mistakes_on_the_command_line(cellwire, arguments, message):
    status, _, err = cellwire("sweep", "coulomb", "--cell", "cell.yaml", "--log", ONE[2], *arguments)
    assert status == 1
    assert message in err


@pytest.mark.parametrize(
    "grid",
    [{"a": "0:1:1000000000"}, {"a": "0:1:1e9"}, {"a": range(10**9)}, {"a": "0:1:1000000", "b": "0:1:1000"}],
)
def test_a_grid_that_is_too_large_is_refused_with_the_limit_before_it_is_made(grid):
    with pytest.raises(CellwireError, match="1,000,000,000 cases, and a sweep has at most 2,000,000"):
        run_sweep("demo", grid=grid)
