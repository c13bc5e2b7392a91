import numpy as np
import peers
import pytest
import work
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose

from cellwire.runner import CellwireError, Diagram, Simulation

BOTH = pytest.mark.parametrize("kind", ["ekf", "ukf"])


@pytest.fixture(scope="module")
def log():
    return work.simulated_log(3000)


@pytest.fixture(scope="module")
def truth(log):
    return 0.5 - np.cumsum(np.r_[0, log["current"][1:]]) / (3600 * work.CAPACITY)


def cell_filter(kind, estimate=(), record=(), **options):
    settings = {f"filter.{name}": value for name, value in options.items()}
    return Simulation(
        work.filter_diagram(kind, estimate), None, settings, record=[f"filter.{name}" for name in record]
    )


def moving_body(kind, measure, **options):
    """A linear model with coupled states: position is the integral of speed."""
    model = Diagram(inputs=["push"]).add("speed", "integrator").add("position", "integrator")
    model.connect("push -> speed -> position").output(x="position", v="speed")
    noise = {
        "initial_std": {"*": 2, "speed.output": 0.3},
        "process_noise": {"speed.output": 0.3, "position.output": 0.1},
    }
    diagram = Diagram(inputs=["push", *measure]).add(
        "f", kind, model=model, measure=measure, **noise, **options
    )
    diagram.connect(*(f"{name} -> f.{name}" for name in ["push", *measure]))
    return Simulation(
        diagram.output(x="f.position.output", v="f.speed.output", x_std="f.position.output_std")
    )


def test_ekf_equals_filterpy_at_uneven_steps(log):
    uneven = {**log, "time": np.cumsum(np.random.default_rng(0).choice([0, 0.3, 1, 2.5], 3000))}
    assert_allclose(cell_filter("ekf").run(uneven)["soc"], peers.filterpy_ekf(uneven)(), rtol=0, atol=1e-9)


def test_ukf_with_estimated_parameters_equals_filterpy(log):
    short = {name: values[:1000] for name, values in log.items()}
    ours = cell_filter("ukf", work.ESTIMATED).run(short)["soc"]
    assert_allclose(ours, peers.filterpy_ukf(short)(), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("kind", "options"), [("ekf", {}), ("ukf", {}), ("ukf", {"alpha": 0.1, "kappa": 1})])
def test_on_a_linear_model_it_is_the_kalman_filter_even_with_readings_missing(kind, options):
    random = np.random.default_rng(2)
    time, push, readings = (
        np.cumsum(random.random(200)),
        random.normal(size=200),
        random.normal(size=(200, 2)),
    )
    readings[random.random((200, 2)) < 0.3] = np.nan
    data = {"time": time, "push": push, "v": readings[:, 0], "x": readings[:, 1]}
    result = moving_body(kind, ["v", "x"], measurement_noise=[0.5, 0.2], **options).run(data)

    peer, expected = KalmanFilter(2, 1), []
    peer.x, peer.P = np.zeros(2), np.diag([0.09, 4])
    for dt, u, row in zip(np.diff(time, prepend=time[0]), push, readings, strict=True):
        peer.predict(u, np.array([dt, dt**2]), np.array([[1, 0], [dt, 1]]), np.diag([0.09, 0.01]) * dt)
        for i in np.flatnonzero(~np.isnan(row)):
            peer.update(row[i], [0.25, 0.04][i], np.eye(2)[i : i + 1])
        expected.append([*peer.x, np.sqrt(peer.P[1, 1])])
    assert_allclose(np.column_stack([result["v"], result["x"], result["x_std"]]), expected, atol=1e-9)


@BOTH
def test_with_no_voltage_it_counts_charge_and_grows_less_sure(kind, log, truth):
    result = cell_filter(kind, record=["soc_std", "accepted"]).run({**log, "voltage": np.nan})
    assert_allclose(result["soc"], truth + 0.03, atol=1e-12)
    assert_allclose(result["filter.soc_std"], np.sqrt(0.01 + 1e-10 * log["time"]))
    assert not result["filter.accepted"].any()


@BOTH
def test_gate_treats_a_spike_as_missing(kind, log):
    gated = cell_filter(kind, gate=5)
    spiked, missing = (np.where(log["time"] % 100 == 50, fill, log["voltage"]) for fill in (0.0, np.nan))
    assert_allclose(
        gated.run({**log, "voltage": spiked})["soc"], gated.run({**log, "voltage": missing})["soc"]
    )


@BOTH
def test_gate_does_not_lock_out_a_filter_that_is_sure_and_wrong(kind, log, truth):
    wrong = {"model.counter.soc0": 0.95, "initial_std.counter.soc": 0.01, "gate": 3}
    assert abs(cell_filter(kind, **wrong).run(log)["soc"][-1] - truth[-1]) < 0.01


@BOTH
def test_restart_finds_the_soc_soon_after_a_charge_that_was_missed(kind, log, truth):
    missed = {**log, "voltage": log["voltage"] + 0.2 * (log["time"] < 2000)}
    errors = [
        abs(cell_filter(kind, gate=5, restart=restart).run(missed)["soc"][2100] - truth[2100])
        for restart in ([], "counter.soc")
    ]
    assert errors[0] > 0.05 and errors[1] < 0.02


def test_restart_needs_a_state_and_a_gate():
    with pytest.raises(CellwireError, match=r"(?s)Did you mean 'counter.soc'.*needs a gate"):
        cell_filter("ekf", restart="counter.sco")


@BOTH
@pytest.mark.parametrize(("voltage", "bound"), [(5.0, 1.0), (2.0, 0.0)])
def test_soc_stays_within_its_bounds(kind, log, voltage, bound):
    soc = cell_filter(kind).run({**log, "voltage": voltage, "current": 0})["soc"]
    assert soc.min() >= 0 and soc.max() <= 1 and soc[-1] == bound


@BOTH
def test_covariance_stays_positive_definite_with_a_near_perfect_sensor(kind, log):
    simulation = cell_filter(kind, measurement_noise=1e-7)
    for _ in simulation.chunks(log, size=100):
        covariance = np.asarray(simulation.state["filter"]["covariance"])
        assert np.array_equal(covariance, covariance.T) and np.linalg.eigvalsh(covariance).min() > 0


@BOTH
def test_estimate_finds_a_resistance_given_as_a_table(kind, log):
    table = {"current": [-5, 5], "values": [0.1, 0.1]}
    simulation = cell_filter(
        kind, ("r0.resistance",), ["r0.resistance", "r0.resistance_std"], **{"model.r0.resistance": table}
    )
    result = simulation.run(log)
    assert result["filter.r0.resistance"][-1] == pytest.approx(work.R0, rel=0.005)
    assert result["filter.r0.resistance_std"][-1] < 0.001


def test_estimate_takes_a_parameter_of_the_model_diagram_through_its_formulas():
    model = Diagram(inputs=["u"], parameters={"k": 1.0, "twice": "2 * $k"}).add(
        "g", "gain", gain="$twice + 1"
    )
    diagram = Diagram(inputs=["u", "y"])
    diagram.add(
        "f",
        "ekf",
        model=model.connect("u -> g").output(y="g"),
        measure="y",
        estimate="k",
        initial_std={"k": 5},
    )
    u = np.random.default_rng(0).normal(size=50)
    result = Simulation(diagram.connect("u -> f.u", "y -> f.y").output(k="f.k")).run(
        {"time": range(50), "u": u, "y": 9 * u}
    )
    assert result["k"][-1] == pytest.approx(4, abs=1e-4)


def test_a_wire_may_drive_a_parameter_of_the_model(log):
    diagram = work.filter_diagram("ekf").add("known", "constant", value=0.09, unit="ohm")
    wired = Simulation(diagram.connect("known -> filter.model.r0.resistance")).run(log)
    assert_allclose(wired["soc"], cell_filter("ekf", **{"model.r0.resistance": 0.09}).run(log)["soc"])


def test_iterating_reaches_a_far_soc_at_the_first_sample():
    sample = {"time": [0], "current": 0, "voltage": 4.05}
    errors = [abs(cell_filter("ekf", iterations=n).run(sample)["soc"][0] - 0.9) for n in (1, 5)]
    assert errors[0] > 0.05 and errors[1] < 0.01


@BOTH
def test_adaptation_finds_the_true_measurement_noise(kind, log):
    quiet = {"process_noise.rc1.voltage": 0, "process_noise.rc2.voltage": 0}
    simulation = cell_filter(
        kind, record=["measurement_noise_factor"], adapt="measurement", adapt_time=300, **quiet
    )
    found = simulation.run(log)["filter.measurement_noise_factor"][-1] * work.VOLTAGE_NOISE
    assert found == pytest.approx(0.002, rel=0.15)


def test_adaptation_raises_a_process_noise_that_is_too_small():
    random = np.random.default_rng(0)
    position = np.cumsum(np.cumsum(random.normal(0, 3, 4000)) + random.normal(0, 1, 4000))
    simulation = moving_body("ekf", ["x"], measurement_noise=1, adapt="process", adapt_time=300)
    simulation.record("f.process_noise_factor")
    result = simulation.run({"time": range(4000), "push": 0, "x": position + random.normal(0, 1, 4000)})
    assert result["f.process_noise_factor"][-1000:].mean() == pytest.approx(10, rel=0.2)


@BOTH
def test_h_infinity_follows_the_textbook_recursion(kind):
    readings, theta, noise = np.random.default_rng(1).normal(size=60), 0.5, 0.25
    simulation = moving_body(kind, ["x"], measurement_noise=0.5, h_infinity={"position.output": theta})
    result = simulation.run({"time": range(60), "push": 0, "x": readings})

    x, p, h, expected = np.zeros(2), np.diag([0.09, 4]), np.array([0.0, 1.0]), []
    for k, reading in enumerate(readings):
        dt = min(k, 1)
        f = np.array([[1, 0], [dt, 1]])
        x, p = f @ x, f @ p @ f.T + np.diag([0.09, 0.01]) * dt
        p = np.linalg.inv(np.linalg.inv(p) + np.outer(h, h) * (1 / noise - theta * dt))
        x = x + p @ h / noise * (reading - h @ x)
        expected.append(x[1])
    assert_allclose(result["x"], expected, atol=1e-10)


def test_h_infinity_survives_a_theta_for_which_no_filter_exists(log):
    result = cell_filter("ekf", record=["soc_std"], h_infinity={"counter.soc": 1e12}).run(log)
    assert result["filter.soc_std"].max() <= 0.1 + 1e-9
