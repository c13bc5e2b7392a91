import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

from cellwire.blocks import Table
from cellwire.blocks.filters.gaussian import propagated
from cellwire.blocks.legacy.gaussian import Gaussian, Hint
from cellwire.runner import CellwireError, Diagram, Simulation

CAPACITY, R1, TAU, NOISE = 2.0, 0.03, 20.0, 0.005
LINE = Table([3.3, 4.1], soc=[0, 1])
PLATEAU = Table([2.9, 3.28, 3.281, 3.282, 3.6], soc=[0, 0.1, 0.5, 0.9, 1])


def cell(curve, soc0):
    model = Diagram(inputs=["current"]).add("counter", "coulomb_counter", capacity=CAPACITY, soc0=soc0)
    model.add("ocv", "ocv", curve=curve).add("rc", "rc_network", resistance=R1, time_constant=TAU)
    model.add("sum", "sum", signs="+-").connect("current -> counter.current, rc.current")
    model.connect("counter.soc -> ocv.soc", "ocv -> sum.a", "rc -> sum.b")
    return model.output(voltage="sum", soc="counter.soc")


def cautious(curve, soc0=0.5, **options):
    options = {
        "main_state": "counter.soc",
        "measurement_noise": NOISE,
        "initial_std": {"counter.soc": 0.1, "rc.voltage": 0.01},
        "process_noise": {"counter.soc": 1e-5, "rc.voltage": 0},
        **options,
    }
    diagram = Diagram(inputs=["current", "voltage"]).add(
        "f", "cautious_ekf", model=cell(curve, soc0), **options
    )
    diagram.connect("current -> f.current", "voltage -> f.voltage")
    return Simulation(diagram.output(soc="f.soc", std="f.soc_std", restarted="f.restarted"))


def simulated(curve, soc0, count=600):
    random = np.random.default_rng(1)
    load = {"time": np.arange(float(count)), "current": np.repeat(random.normal(0.3, 1, count // 10), 10)}
    truth = Simulation(cell(curve, soc0)).run(load)
    return {**load, "voltage": truth["voltage"] + random.normal(0, NOISE, count)}, truth["soc"]


def test_on_a_linear_model_with_no_stated_error_it_is_the_kalman_filter():
    log, _ = simulated(LINE, 0.6)
    peer, expected = KalmanFilter(2, 1), []
    peer.x, peer.P = np.array([0.5, 0.0]), np.diag([0.1**2, 0.01**2])
    peer.H, peer.R = np.array([[0.8, -1.0]]), NOISE**2
    for dt, current, voltage in zip(
        np.diff(log["time"], prepend=0), log["current"], log["voltage"], strict=True
    ):
        lag = np.exp(-dt / TAU)
        drive = np.array([-dt / 3600 / CAPACITY, R1 * (1 - lag)])
        peer.predict(current, drive, np.diag([1, lag]), np.diag([1e-10 * dt, 0]))
        peer.update(voltage - 3.3)
        expected.append([peer.x[0], peer.P[0, 0] ** 0.5])
    result = cautious(LINE).run(log)
    assert_allclose(np.column_stack([result["soc"], result["std"]]), expected, atol=1e-9)


def test_on_a_plateau_the_band_stays_wide_and_holds_the_truth():
    log, truth = simulated(PLATEAU, 0.7)
    unknown = {"counter.soc": 0.3, "rc.voltage": 0.01}
    result = cautious(PLATEAU, 0.3, initial_std=unknown, error_time=50).run(log)
    assert result["std"][-1] > 0.05
    assert (np.abs(result["soc"] - truth) < 3 * result["std"]).all()


def test_it_finds_the_soc_again_after_a_charge_that_it_did_not_see():
    (before, _), (after, truth) = simulated(LINE, 0.3), simulated(LINE, 0.9)
    after["time"] += 600
    result = cautious(LINE, gate=6).run({name: np.append(before[name], after[name]) for name in before})
    assert not result["restarted"][:600].any() and result["restarted"][600:].sum() == 1
    assert result["soc"][-1] == pytest.approx(truth[-1], abs=0.005)


def test_a_main_state_that_does_not_exist_is_refused():
    with pytest.raises(CellwireError, match=r"'counter\.sco' is not a state.*counter\.soc"):
        cautious(LINE, main_state="counter.sco")


def test_a_hint_gives_the_moments_of_the_posterior_under_a_mixed_prior():
    wide, narrow, hint, odds = 1.0, 0.2, 0.3, 3.0
    sensor, reading, noise = np.array([1.0, 0.7]), 0.8, 0.5
    prior = np.diag([wide**2, 1.0])
    gain = prior @ sensor / (sensor @ prior @ sensor + noise**2)
    belief = Gaussian(gain * reading, prior - np.outer(gain, sensor @ prior))

    points = np.stack(np.meshgrid(*[np.linspace(-6, 6, 601)] * 2, indexing="ij"), -1).reshape(-1, 2)
    # The hint acts as one more reading, so its prior is the wide one times that reading's likelihood.
    spread = narrow * wide / np.sqrt(wide**2 - narrow**2)
    hinted = norm.pdf(points[:, 0], hint, spread) / norm.pdf(0, 0, np.hypot(wide, spread))
    weights = multivariate_normal.pdf(points, cov=prior) * (1 + odds * hinted)
    weights *= norm.pdf(reading, points @ sensor, noise)

    found, [chance] = belief.with_hints([Hint(0, hint, wide, narrow, odds)])
    assert chance == pytest.approx(np.average(odds * hinted / (1 + odds * hinted), weights=weights))
    assert_allclose(found.mean, np.average(points, 0, weights), atol=1e-6)
    assert_allclose(found.covariance, np.cov(points.T, aweights=weights, bias=True), atol=1e-6)


def test_hints_together_equal_hints_in_turn():
    belief = Gaussian(np.array([0.1, -0.2]), np.array([[0.5, 0.2], [0.2, 0.4]]))
    hints = [Hint(0, 0.3, 1.0, 0.2, 3.0), Hint(1, 0.0, 1.0, 0.1, 0.5)]
    together, in_turn = belief.with_hints(hints)[0], belief.with_hints(hints[:1])[0].with_hints(hints[1:])[0]
    assert_allclose(together.mean, in_turn.mean)
    assert_allclose(together.covariance, in_turn.covariance)


def test_a_bound_takes_the_correlated_states_along():
    belief = Gaussian(np.array([1.1, 0.0]), np.array([[0.04, 0.01], [0.01, 0.09]]))
    assert_allclose(belief.within(0, 0.0, 1.0).mean, [1.0, -0.1 * 0.01 / 0.04])


def test_propagating_the_first_rows_equals_the_whole_product():
    random = np.random.default_rng(0)
    root, rows = random.normal(size=(5, 5)), random.normal(size=(2, 5))
    whole = np.vstack([rows, np.eye(5)[2:]])
    assert_allclose(propagated(root @ root.T, rows), whole @ root @ root.T @ whole.T, atol=1e-12)


def test_an_idle_reading_is_the_mean_of_the_small_steady_stretches_only(alone):
    reading = np.repeat([0.02, 1.5, 0.02, -2.0], 50)
    result = alone("idle_reading", ["input"], limit=0.1, ripple=0.005).run(
        {"time": range(200), "input": reading}
    )
    assert result["output"][-1] == pytest.approx(0.02)
    assert result["trust"][0] == 0 and result["trust"][50] == result["trust"][99] < result["trust"][-1] < 1


@pytest.mark.parametrize(("soc0", "lasted"), [(1.0, 0.0), (0.9, 720.0), (0.5, 3600.0)])
def test_a_past_load_is_like_the_present_one_and_takes_no_more_than_the_cell_lacks(alone, soc0, lasted):
    time = np.arange(1500.0)
    log = {"time": time, "rate": 0.5, "soc": soc0 - 0.5 * time / 3600, "rested": np.where(time < 1400, 0, 1)}
    result = alone("past_load", ["rate", "soc", "rested"], time_constant=1000, typical_time=1e-6).run(log)
    assert result["output"][1300] == pytest.approx(0.5 * (1 - np.exp(-lasted / 1000)), abs=1e-4)
    assert result["output"][-1] == 0 and result["busy"][-1] > 0.99


def test_a_disturbance_fades_with_the_charge_that_passes(alone):
    simulation = alone("disturbance", ["speed", "scale"], span=100)
    simulation.state["it"]["level"] = np.array(1.0)
    simulation.step(0.0, speed=-2, scale=0.5)
    assert simulation.step(25.0, speed=-2, scale=0.5)["output"] == pytest.approx(0.5 * np.exp(-0.5))
