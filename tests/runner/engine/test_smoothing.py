"""Estimates with hindsight, against FilterPy, least squares, and simulated cells."""

import re
from pathlib import Path

import jax.numpy as jnp
import manual
import numpy as np
import polars as pl
import pytest
import work
from filterpy.kalman import KalmanFilter

import cellwire.blocks
from cellwire.blocks import Estimator, Table
from cellwire.runner import (
    Cell,
    CellwireError,
    CellwireWarning,
    Diagram,
    Log,
    Simulation,
    compare,
    show_scopes,
    with_smoothed_reference,
    write_log,
)
from cellwire.runner.engine import smoothing

COUNT, SLOPE = 60, 0.9
STEPS = np.r_[0.0, np.random.default_rng(0).uniform(0.5, 20, COUNT - 1)]
CURRENT = np.random.default_rng(1).normal(1, 2, COUNT)
VOLTAGE = 3.7 - work.R0 * CURRENT + np.random.default_rng(2).normal(0, 0.01, COUNT)
VOLTAGE[[7, 20, 21]] = np.nan
LOG = {"time": np.cumsum(STEPS), "current": CURRENT, "voltage": VOLTAGE}
START = np.array([work.SOC0, 0, 0])
START_STD, NOISE = (
    np.array([of[name] for name in work.STATES]) for of in (work.INITIAL_STD, work.PROCESS_NOISE)
)
H = np.array([SLOPE, -1.0, -1.0])
STRAIGHT = {"filter.model.ocv.curve": {"soc": [0, 1], "values": [3.2, 3.2 + SLOPE]}}


def linear_model():
    """For each sample of a cell with a straight OCV: F, what the current adds, Q, and the reading of H·x."""
    for dt, current, voltage in zip(STEPS, CURRENT, VOLTAGE, strict=True):
        decay = np.exp(-dt / np.array([work.TAU1, work.TAU2]))
        push = current * np.r_[-dt / 3600 / work.CAPACITY, (1 - decay) * [work.R1, work.R2]]
        yield np.diag([1, *decay]), push, np.diag(NOISE**2 * dt), voltage - 3.2 + work.R0 * current


def least_squares():
    """The SOC at all samples at once, and its standard deviation."""
    rows, sides = [], []

    def add(columns, side, std):
        row = np.zeros((len(std), 3 * COUNT))
        for place, block in columns.items():
            row[:, 3 * place : 3 * place + 3] = block
        rows.append(row / std[:, None])
        sides.append(side / std)

    add({0: np.eye(3)}, START, START_STD)
    for k, (F, push, Q, reading) in enumerate(linear_model()):
        if k:
            add({k: np.eye(3), k - 1: -F}, push, np.sqrt(np.diag(Q)))
        if np.isfinite(reading):
            add({k: H}, np.array([reading]), np.array([work.VOLTAGE_NOISE]))
    inverse = np.linalg.pinv(np.vstack(rows))
    return (inverse @ np.concatenate(sides))[::3], np.linalg.norm(inverse, axis=1)[::3]


def smoothed(kind, **options):
    diagram = work.filter_diagram(kind).output(soc_std="filter.soc_std")
    return Simulation(diagram, settings=STRAIGHT, smooth=True, **options)


@pytest.mark.parametrize(("kind", "engine"), [("ekf", None), ("ukf", None), ("ekf", "xla")])
def test_it_is_the_least_squares_solution(kind, engine):
    result, (soc, std) = smoothed(kind, engine=engine).run(LOG), least_squares()
    assert result["soc"] == pytest.approx(soc, abs=1e-7) and result["soc_std"] == pytest.approx(std, rel=1e-4)
    assert abs(result["online_soc"] - soc)[:10].max() > 1e-3


def test_it_is_filterpys_smoother():
    peer, driven, x = KalmanFilter(3, 1), [], np.zeros(3)
    Fs, pushes, Qs, readings = zip(*linear_model(), strict=True)
    for F, push in zip(
        Fs, pushes, strict=True
    ):  # FilterPy's smoother takes no input, so its part is taken off.
        driven.append(x := F @ x + push)
    peer.x, peer.P, peer.H, peer.R = START.copy(), np.diag(START_STD**2), H[None], work.VOLTAGE_NOISE**2
    left = [None if np.isnan(y) else y - H @ x for y, x in zip(readings, driven, strict=True)]
    means, covariances, _, _ = peer.batch_filter(left, Fs=Fs, Qs=Qs)
    means, covariances, _, _ = peer.rts_smoother(means, covariances, Fs, Qs)
    result = smoothed("ekf").run(LOG)
    assert result["soc"] == pytest.approx((means + driven)[:, 0], abs=1e-7)
    assert result["soc_std"] ** 2 == pytest.approx(covariances[:, 0, 0], rel=1e-4)


def test_stretches_that_are_made_again_give_the_same_and_the_state_is_that_of_a_plain_run(monkeypatch):
    simulation = smoothed("ekf")
    whole = simulation.run(LOG)
    monkeypatch.setattr(smoothing, "_KEPT_BYTES", 8000)
    parts = list(simulation.chunks(LOG, size=7))
    assert len(parts) == 9 and np.array_equal(np.concatenate([part["soc"] for part in parts]), whole["soc"])
    plain = Simulation(work.filter_diagram("ekf"), settings=STRAIGHT)
    assert np.array_equal(plain.run(LOG)["soc"], whole["online_soc"])
    assert np.array_equal(plain.state["filter"]["covariance"], simulation.state["filter"]["covariance"])
    later = {**LOG, "time": LOG["time"] + 90_000}
    assert np.array_equal(
        plain.run(later, resume=True)["soc"], simulation.run(later, resume=True)["online_soc"]
    )


def test_copies_and_slow_filters_are_each_smoothed_and_what_follows_them_too():
    readings = np.random.default_rng(0).normal([1, 5], 1, (40, 2))
    constant = {"process_noise": 0, "measurement_noise": 1, "initial_std": 1e3}
    diagram = Diagram(inputs={"y": {"size": 2}, "one": {}})
    diagram.add("each", "kalman_filter", for_each=2, **constant).add("twice", "gain", gain=2)
    diagram.add("slow", "kalman_filter", period=4, sampling="latest", **constant)
    diagram.connect("y -> each.measurement", "one -> slow.measurement", "each.estimate -> twice")
    diagram.output(twice="twice.output", slow="slow.estimate", slow_std="slow.estimate_std")
    result = Simulation(diagram, smooth=True).run(
        {"time": np.arange(40.0), "y": readings, "one": readings[:, 0]}
    )
    assert result["twice"] == pytest.approx(np.tile(2 * readings.mean(axis=0), (40, 1)), abs=1e-4)
    assert result["slow"] == pytest.approx(np.full(40, readings[::4, 0].mean()), abs=1e-4)
    assert result["slow_std"] == pytest.approx(np.full(40, 10**-0.5), rel=1e-3)


def test_the_manuals_own_filter_is_smoothed_as_it_is_written():
    page = (Path(__file__).parents[3] / "docs/python.md").read_text(encoding="utf-8")
    code = next(text for _, text in manual.FENCE.findall(page) if "class SageHusa" in text)
    with manual.forgetting_plugins():
        exec(
            code[: code.index("adaptive = ")],
            names := {**vars(cellwire.blocks), "jnp": jnp, "__name__": "mine"},
        )
        diagram = Diagram(inputs=["current", "voltage"]).add(
            "filter", names["SageHusa"], model=work.cell_model()
        )
        diagram.connect("inputs -> filter").output(soc="filter.soc")
        log = work.simulated_log(400)
        result = Simulation(diagram, smooth=True).run(log)
    truth = 0.5 - np.cumsum(np.r_[0, log["current"][1:]]) / 3600 / work.CAPACITY
    assert abs(result["soc"] - truth).max() < 0.004 < abs(result["online_soc"] - truth).max()


def test_the_dual_filters_parameter_is_known_from_the_start():
    settings = {"filter.model.r0.resistance": 1.2 * work.R0}
    diagram = work.filter_diagram("dual_ekf", ("r0.resistance",)).output(ohms="filter.r0.resistance")
    ohms = Simulation(diagram, settings=settings, smooth=True).run(work.simulated_log(600))["ohms"]
    assert ohms == pytest.approx(np.full(600, work.R0), rel=0.02)


@pytest.mark.parametrize(
    ("name", "why"), [("coulomb", "It has none"), ("particle_filter", "Its particle_filter")]
)
def test_a_diagram_with_no_kalman_filter_is_told_why(name, why):
    with pytest.raises(CellwireError, match=f"{name} cannot be smoothed.*{why}"):
        Simulation(name, "samsung-20r", smooth=True)


def test_so_is_an_observer_and_a_run_sample_by_sample():
    with manual.forgetting_plugins():

        class OpenLoop(Estimator):
            def step(self, state, dt, inputs):
                x, carried = self.transition(state, dt, inputs)(state["mean"])
                return {"mean": x, "carried": carried}, self.outputs_at(x, carried, inputs)

        diagram = Diagram(inputs=["current", "voltage"]).add("it", OpenLoop, model=work.cell_model())
        with pytest.raises(CellwireError, match="must call predict and then update"):
            Simulation(diagram.connect("inputs -> it").output(soc="it.soc"), smooth=True).run(LOG)
    with pytest.raises(CellwireError, match="needs the whole log"):
        smoothed("ekf").step(0.0, current=0.0, voltage=3.7)


POINTS = np.array([-0.1, 0, 0.05, 0.1, 0.2, 0.9, 0.97, 1, 1.1])
FLAT = np.array([2.0, 2.6, 3.1, 3.22, 3.28, 3.30, 3.34, 3.55, 4.0])


def cell_with(volts):
    values = {
        "capacity": 2.0,
        "r0": 0.03,
        "error_at_rest": 0.005,
        "error_per_volt": 0.05,
        "full_voltage": 4.2,
    }
    return Cell("written", {"ocv": Table(volts, soc=POINTS), **values})


def driven(volts, soc0, seconds):
    random = np.random.default_rng(0)
    current = np.repeat(random.uniform(0, 4, seconds // 20), 20)
    soc = soc0 - np.cumsum(current) / 7200
    voltage = np.interp(soc, POINTS, volts) - 0.03 * current + random.normal(0, 0.002, seconds)
    return Log(np.arange(float(seconds)), current + 0.02, voltage, np.full(seconds, 25.0), reference=soc)


SLOPING = 3.3 + 0.85 * POINTS


def test_a_knee_tells_where_on_the_plateau_the_run_began():
    log = driven(FLAT, 0.65, 2000)
    result = Simulation("recommended", cell_with(FLAT), {"soc0": 0.2}, smooth=True).run(log)
    assert result.errors().rmse < min(1.5, result.errors("online_soc").rmse / 2)
    assert (abs(result["soc"] - log.reference) < 3 * result["soc_std"]).all()


@pytest.mark.parametrize("pause", [0, 1800])
def test_it_does_not_smooth_across_a_swap(pause):
    first, second = driven(SLOPING, 0.5, 800), driven(SLOPING, 0.9, 800)
    data = {name: np.r_[first.signals()[name], second.signals()[name]] for name in first.signals()}
    data["time"] = np.r_[first.time, second.time + 800 + pause]
    soc = Simulation("recommended", cell_with(SLOPING), {"soc0": 0.2}, smooth=True).run(data)["soc"]
    assert (
        abs(soc[:800] - first.reference).max() < 0.015
        and abs(soc[900:] - second.reference[100:]).max() < 0.015
    )


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
def test_the_command_writes_and_draws_both_and_the_window_shows_them(cellwire, tmp_path):
    cell_with(SLOPING).save("cell.yaml")
    write_log(log := driven(SLOPING, 0.8, 600), "log.csv")
    flags = "--cell", "cell.yaml", "--log", "log.csv", "--start-soc", 0.8
    status, out, _ = cellwire("run", "ekf", *flags, "--smooth", "--out", "soc.csv", "--plot", "soc.svg")
    written = pl.read_csv("soc.csv")
    assert status == 0 and written.columns == ["time", "soc", "soc_std", "online_soc", "online_soc_std"]
    assert "online_soc" in out and "online_soc" in Path("soc.svg").read_text(encoding="utf-8")
    shown = show_scopes("ekf", log, cell="cell.yaml", smooth=True, screenshot=tmp_path / "window.png")
    assert shown["soc"] == pytest.approx(written["soc"].to_numpy(), abs=1e-4) and "online_soc" in shown
    assert (
        "cannot follow live lines"
        in cellwire("run", "ekf", "--cell", "cell.yaml", "--log", "-", "--smooth")[2]
    )


def test_a_log_with_no_reference_is_scored_against_its_smoothing_and_says_so(cellwire):
    cell, true = cell_with(SLOPING), driven(SLOPING, 0.8, 1200)
    bare = Log(true.time, true.current, true.voltage, true.temperature)
    log = with_smoothed_reference(bare, cell)
    assert log.reference_is_smoothed and abs(log.reference - true.reference).max() < 0.01
    with pytest.warns(CellwireWarning, match="recommended is scored against its own smoothing"):
        cases = compare(["recommended", "ekf"], cell, log, "clean", smooth=True).cases
    assert {"recommended, smoothed", "ekf, smoothed", "ekf", "coulomb"} < set(cases["estimator"])
    assert cases["error"].is_null().all() and cases["warning"].str.contains("smoothed estimate").all()
    cell.save("cell.yaml")
    write_log(bare, "log.csv")
    flags = "--cell", "cell.yaml", "--log", "log.csv", "--scenario", "clean"
    assert "no reference SOC" in cellwire("compare", "ekf", *flags)[2]
    status, out, errors = cellwire("compare", "ekf", *flags, "--reference", "smoothed")
    assert status == 0 and "differences from a smoothed estimate" in out and "own smoothing" not in errors
    fit = "fit", "log.csv", "--capacity", 2, "--out", "fitted.yaml", "--reference", "smoothed"
    assert "Name a similar one with --like" in cellwire(*fit)[2]
    status, out, _ = cellwire(*fit, "--like", "cell.yaml")
    assert status == 0 and re.search(r"a smoothed estimate +4\d to (7[7-9]|8[0-3])", out)
