import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

from cellwire.runner import CellwireError, CellwireWarning, Diagram, Simulation
from cellwire.runner.comparison import compare
from cellwire.runner.graph.build import build
from cellwire.runner.graph.setup import Setup
from cellwire.runner.scenarios.scenario import load_scenarios
from cellwire.runner.sweep.case import Case, Group, Rules
from cellwire.runner.tuning import tune
from cellwire.runner.tuning.objective import Objective
from cellwire.runner.tuning.search import search
from cellwire.runner.tuning.tunables import find_tunables

UNMARKED = """
    parameters: {soc0: 0.5}
    inputs: [current, voltage, temperature]
    blocks:
      mine:
        type: ekf
        model: parts/rint
        measurement_noise: 0.0001
        initial_std: {counter.soc: 0.3}
        process_noise: {counter.soc: 0.001}
    wires: [current -> mine.current, voltage -> mine.voltage, temperature -> mine.temperature]
    outputs: {soc: mine.soc, soc_std: mine.soc_std}
"""
COUNTER = """
    parameters:
      soc0: 1
      size: {value: 3, min: 0.5, max: 9, tune: true}
      bias: {value: 0, min: -1, max: 1, tune: true}
    inputs: [current]
    blocks:
      bias: {type: constant, value: $bias, unit: A}
      corrected: sum
      counter: {type: coulomb_counter, capacity: $size, soc0: $soc0}
    wires: [current -> corrected.a, bias -> corrected.b, corrected -> counter.current]
    outputs: {soc: counter.soc}
"""


def test_marked_parameters_find_their_true_values(cell, drive, write):
    scenario = {"soc0": "known", "current_offset": 0.05}
    tuning = tune(write("counter.yaml", COUNTER), cell, drive(), scenario)
    assert tuning.used_gradients
    assert tuning.values == pytest.approx({"size": 2.0, "bias": -0.1}, abs=0.02)


def test_steps_alone_find_a_capacity_that_is_a_tenth_off(cell, drive, write):
    counter = write("counter.yaml", "based_on: coulomb\nset: {counter.capacity: 2.2}\n")
    tuning = tune(counter, cell, drive(), "clean", parameters="counter.capacity", gradients=False)
    assert tuning.values["counter.capacity"] == pytest.approx(2.0, rel=0.005)


def test_a_band_is_left_wider_than_the_error_on_the_logs_tuned_on(cell, drive, write):
    def tuned(most):
        parameters = f"parameters: {{std: {{value: 0.001, max: {most}, tune: true}}}}"
        blocks = "blocks: {soc: {type: constant, value: 0.5}, std: {type: constant, value: $std}}"
        text = f"{parameters}\ninputs: [current]\n{blocks}\noutputs: {{soc: soc, soc_std: std}}"
        return tune(write(f"band{most}.yaml", text), cell, drive(), "clean").values["std"]

    assert tuned(1) == pytest.approx(np.sqrt(np.mean((drive().reference - 0.5) ** 2)) / 0.75, rel=0.03)
    with pytest.warns(CellwireWarning, match="at a limit"), pytest.warns(CellwireWarning, match="Even tuned"):
        tuned(0.01)


def test_a_filter_that_marks_nothing_gets_noise_levels_that_hold_on_new_data(cell, drive, write):
    diagram = write("mine.yaml", UNMARKED)
    tuning = tune(diagram, cell, [drive(), drive(seed=1)])
    assert set(tuning.values) == {"mine.measurement_noise", "mine.process_noise.counter.soc"}
    both = {"before": diagram, "after": (diagram, tuning.values)}
    scores = {row["estimator"]: row for row in compare(both, cell, drive(seed=2)).summary().to_dicts()}
    assert scores["after"]["rmse"] < scores["before"]["rmse"]
    assert scores["before"]["coverage"] < 0.1 < 0.95 < scores["after"]["coverage"]


def test_the_band_of_least_crps_has_a_closed_form(cell, drive, write):
    """For a constant error e, the CRPS is least at a standard deviation of |e| / sqrt(ln 2)."""
    text = """
        parameters: {soc0: 1, std: {value: 0.001, max: 1, tune: true}}
        inputs: [current]
        blocks:
          counter: {type: coulomb_counter, capacity: 2, soc0: $soc0}
          std: {type: constant, value: $std}
        wires: [current -> counter.current]
        outputs: {soc: counter.soc, soc_std: std}
    """
    tuning = tune(write("band.yaml", text), cell, drive(), {"soc0": 0.7}, objective="crps")
    assert tuning.values["std"] == pytest.approx(0.1 / np.sqrt(np.log(2)), rel=0.01)


@pytest.mark.parametrize("metric", ["rmse", "crps"])
def test_the_gradient_through_the_filter_equals_differences_of_real_runs(cell, drive, write, metric):
    built = (setup := Setup(write("mine.yaml", UNMARKED), cell)).build()
    (scenario,) = load_scenarios({"start": [0, 0.5], "voltage_noise": 0.002})
    group = Group(0, setup, built.files)
    cases = [Case(group, Rules(), 0, drive(), "drive", 2.0, scenario, label) for label in scenario.cases]
    point = np.array([4.0, -2.0])
    with ThreadPoolExecutor(1) as pool:
        objective = Objective(find_tunables(built, [], []), cases, metric, pool, lambda _: None)
        differences = [
            (objective(point + step) - objective(point - step)) / 2e-5 for step in 1e-5 * np.eye(2)
        ]
        assert objective.with_gradient(point)[1] == pytest.approx(differences, rel=1e-4)


def test_a_threshold_without_slope_is_found_by_steps():
    class Stairs:
        is_differentiable = True

        def __init__(self):
            self.tried = {}

        def __call__(self, point):
            return self.tried.setdefault(tuple(point), (point[0] - 1) ** 2 + abs(round(3 * point[1]) - 2))

        def with_gradient(self, point):
            return self(point), np.array([2 * (point[0] - 1), 0]), np.array([True, False])

    stairs = Stairs()
    assert search(stairs, np.array([[-5, 5], [-5, 5]]), gradients=True)
    assert min(stairs.tried.values()) < 1e-4


def test_what_is_tuned(cell, write):
    def names(diagram, asked=(), fixed=()):
        return [tunable.name for tunable in find_tunables(build(diagram, cell), asked, fixed)]

    write("inner.yaml", COUNTER)
    outer = write(
        "outer.yaml",
        """
        parameters: {big: {value: 2, tune: true}}
        inputs: [current]
        blocks: {one: {diagram: inner.yaml, size: $big}}
        wires: [current -> one.current]
        outputs: {soc: one.soc}
        """,
    )
    assert names(outer) == ["big", "one.bias"]
    assert names(outer, fixed=["big"]) == ["one.bias"]
    assert names("ekf", ["ekf.gate", "cell.capacity"]) == ["ekf.gate", "cell.capacity"]
    with pytest.raises(CellwireError, match=r"Did you mean 'ekf\.gate'"):
        names("ekf", ["ekf.gates"])
    with pytest.raises(CellwireError, match="nothing to tune"):
        names("coulomb")


def test_a_value_stays_within_its_bounds_and_says_so(cell, drive, write):
    diagram = write("counter.yaml", COUNTER.replace("min: 0.5", "min: 2.504"))
    with pytest.warns(CellwireWarning, match="size ended at a limit"):
        tuning = tune(diagram, cell, drive(), "clean", parameters="size", gradients=False)
    assert tuning.values == {"size": 2.504}


def test_the_tuned_file_runs_from_anywhere_and_knows_its_logs(
    cellwire, on_file, write, tmp_path, monkeypatch
):
    write("own/counter.yaml", COUNTER)
    (tmp_path / "results").mkdir()
    flags = ["--scenario", "clean", "--set", "bias=0.0", "--no-gradients", "--out", "results/tuned.yaml"]
    assert cellwire("tune", "own/counter.yaml", *on_file, *flags)[0] == 0
    assert "was used to tune tuned" in cellwire("compare", "results/tuned.yaml", *on_file)[2]
    for name in ("own", "results", "toy.yaml"):
        (tmp_path / "moved").mkdir(exist_ok=True)
        shutil.move(name, tmp_path / "moved")
    monkeypatch.chdir(tmp_path / "moved/own")
    assert (
        cellwire("run", "../results/tuned.yaml", "--log", tmp_path / "drive.csv", "--out", "soc.csv")[0] == 0
    )
    size = Simulation("../results/tuned.yaml").built.sheet.parameters["size"].value
    assert size == pytest.approx(2, rel=0.15)
    taken_out = pl.read_csv(tmp_path / "drive.csv")["current"][1:].sum() / 3600
    assert pl.read_csv("soc.csv")["soc"][-1] == pytest.approx(1 - taken_out / size)


def test_tuning_replaces_neither_its_input_nor_an_earlier_result(cellwire, on_file, write):
    write("counter.yaml", COUNTER)
    write("counter_tuned.yaml", "precious")
    assert "is an input" in cellwire("tune", "counter.yaml", *on_file, "--out", "counter.yaml")[2]
    assert "counter_tuned.yaml exists" in cellwire("tune", "counter.yaml", *on_file)[2]


def test_ctrl_c_keeps_the_best_values_and_says_so_in_the_exit_status(cellwire, on_file, monkeypatch):
    run, presses = Objective._run, [signal.SIGINT]

    def pressed_once(*given):
        if presses:
            signal.raise_signal(presses.pop())
        return run(*given)

    monkeypatch.setattr(Objective, "_run", pressed_once)
    status, out, err = cellwire("tune", "ekf", *on_file, "--workers", 1)
    assert status == 130 and "Interrupted" in err and "Wrote ekf_tuned.yaml" in out


def test_a_diagram_that_is_in_no_file_cannot_be_referred_to(cell, drive, tmp_path):
    diagram = Diagram(inputs=["current"]).add("counter", "coulomb_counter", capacity=3, soc0=0.8)
    diagram.connect("current -> counter.current").output(soc="counter.soc")
    tuning = tune(diagram, cell, drive(), "clean", parameters="counter.capacity", gradients=False)
    with pytest.raises(CellwireError, match="Save the diagram"):
        tuning.save(tmp_path / "tuned.yaml")
