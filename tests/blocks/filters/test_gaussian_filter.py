"""The one predict and update, and the options that each rule of integration shares."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from filterpy.kalman import KalmanFilter, rts_smoother
from filterpy.kalman.CubatureKalmanFilter import ckf_transform, spherical_radial_sigmas
from numpy.testing import assert_allclose
from scipy.stats import norm

from cellwire.blocks import Gaussian, predict, update
from cellwire.blocks.filters.rules import CUBATURE, LINEARISED, Unscented
from cellwire.runner import CellwireError, Diagram, Simulation

RULES = pytest.mark.parametrize("rule", [LINEARISED, Unscented(), CUBATURE], ids=["ekf", "ukf", "ckf"])
KINDS = pytest.mark.parametrize("kind", ["ekf", "ukf", "ckf"])
START = Gaussian(np.array([0.3, -1.0]), np.array([[0.5, 0.1], [0.1, 0.2]]))
TAU = 20.0


def filtering(kind, inputs=(), reading="level + drift + $bias", **options):
    """A random walk, a Gauss–Markov state and a constant, of which the sum is measured."""
    lines = [f"drift = drift * exp(-dt / {TAU})", f"y = {reading}"]
    model = Diagram(parameters={"bias": 0.0}).add(
        "it", "expression", states={"level": 0, "drift": 0}, outputs=["y"], formula=lines
    )
    options = {"measurement_noise": 0.1, "initial_std": {"it.level": 1.0}, **options}
    diagram = Diagram(inputs=["y", *inputs]).add(
        "f", kind, model=model.output(y="it.y"), measure="y", **options
    )
    shown = {name: f"f.{name}" for name in ("mean", "covariance", "nis", "log_likelihood", "accepted")}
    return diagram.connect("inputs -> f").output(**shown)


@RULES
def test_on_a_linear_model_the_steps_are_filterpys_and_give_its_smoother(rule):
    F, H, Q, R = (
        np.array([[1, 0.5], [0, 0.9]]),
        np.array([[1, 0.2], [0.5, 1]]),
        np.diag([0.01, 0.04]),
        [0.1, 0.3],
    )

    @jax.jit
    def step(estimate, y):
        prediction = predict(lambda x: (F @ x, None), estimate, Q, rule=rule)
        return prediction, update(lambda x: (H @ x, None), prediction.prior, y, np.array(R), rule=rule)

    peer, estimate, steps = KalmanFilter(2, 2), START, []
    peer.x, peer.P, peer.F, peer.H, peer.Q, peer.R = *START, F, H, Q, np.diag(R)
    for y in np.random.default_rng(0).normal(size=(6, 2)):
        prediction, found = step(estimate, y)
        peer.predict()
        peer.update(y)
        steps.append((prediction, estimate := found.posterior))
        assert_allclose(estimate.covariance, peer.P, atol=1e-12)
        assert_allclose([found.nis, found.log_likelihood], [peer.mahalanobis**2, peer.log_likelihood])
    means, covariances = (np.array(values) for values in zip(*(each for _, each in steps), strict=True))
    smoothed = means[-1]
    for mean, (following, _) in zip(means[-2::-1], steps[:0:-1], strict=True):
        prior = following.prior
        smoothed = mean + following.cross_covariance @ np.linalg.solve(
            prior.covariance, smoothed - prior.mean
        )
    assert_allclose(smoothed, rts_smoother(means, covariances, [F] * 6, [Q] * 6)[0][0])


def test_the_cubature_rule_is_filterpys():
    def bent(x):
        return jnp.stack([jnp.sin(x[0]) * x[1], x[0] ** 3]), None

    points = np.array([bent(point)[0] for point in spherical_radial_sigmas(*START)])
    mean, covariance = ckf_transform(points, np.zeros((2, 2)))
    prior = predict(bent, START, rule=CUBATURE).prior
    assert_allclose(prior.mean, mean.ravel())
    assert_allclose(prior.covariance, covariance)


@KINDS
@pytest.mark.parametrize("dt", [0.1, 1.0, 10.0])
def test_nees_and_nis_have_their_expected_means_at_any_sample_rate(kind, dt):
    noise = {"process_noise": {"it.level": 0.02}, "steady_std": {"it.drift": 0.3}}
    simulation = Simulation(filtering(kind, initial_std={"it.level": 1, "it.drift": 0.3}, **noise))
    random, kept, nees, nis = np.random.default_rng(3), np.exp(-dt / TAU), [], []
    for _ in range(200):
        truth = random.normal(size=(60, 2)) * [0.02 * dt**0.5, 0.3 * (1 - kept**2) ** 0.5]
        truth[0] = random.normal(size=2) * [1, 0.3]
        for k in range(1, 60):
            truth[k] += truth[k - 1] * [1, kept]
        result = simulation.run({"time": dt * np.arange(60), "y": random.normal(truth.sum(axis=1), 0.1)})
        error = result["mean"][-1] - truth[-1]
        nees.append(error @ np.linalg.solve(result["covariance"][-1].reshape(2, 2), error))
        nis.append(result["nis"].mean())
    # Three standard errors of the means of χ² with 2 and with 1 degree of freedom.
    assert np.mean(nees) == pytest.approx(2, abs=3 * (4 / 200) ** 0.5)
    assert np.mean(nis) == pytest.approx(1, abs=3 * (2 / 12000) ** 0.5)


@pytest.mark.parametrize(("kind", "options"), [("ekf", {}), ("particle_filter", {"particles": 20_000})])
def test_the_scores_are_those_of_the_prediction_and_0_with_no_reading(kind, options):
    result = Simulation(filtering(kind, measurement_noise=0.5, **options)).run(
        {"time": [0, 1], "y": [1, np.nan]}
    )
    assert_allclose(result["nis"], [0.8, 0], atol=0.03)
    assert_allclose(result["log_likelihood"], [norm.logpdf(1, 0, 1.25**0.5), 0], atol=0.03)


@KINDS
def test_the_soft_gate_halves_the_correction_at_its_width(kind):
    y = 2 * 1.01**0.5
    result = Simulation(filtering(kind, soft_gate=2)).step(0, y=y)
    assert_allclose([result["accepted"], result["mean"][0]], [0.5, 0.5 * y / 1.01])
    assert_allclose(result["covariance"][0], 1 - 0.5 / 1.01)


@KINDS
def test_a_pseudo_measurement_reads_its_state_and_each_reading_can_be_switched_off(kind):
    ports = ["use_reading", "pseudo_measurement", "use_pseudo_measurement"]
    simulation = Simulation(filtering(kind, ports, pseudo_state="it.level", pseudo_std=0.5))
    log = dict(zip(ports, [0, [1, np.nan, 1], [0, 1, 1]], strict=True))
    result = simulation.run({"time": [0, 1, 2], "y": 5.0, **log})
    assert_allclose(result["mean"][:, 0], [0, 0, 0.8], atol=1e-12)
    assert_allclose(result["covariance"][:, 0], [1, 1, 0.2])


@KINDS
def test_a_ceiling_stops_the_growth_of_a_variance(kind):
    diagram = filtering(kind, process_noise={"it.level": 0.1}, ceiling="it.level")
    result = Simulation(diagram).run({"time": [0, 10, 1000], "y": [0, np.nan, np.nan]})
    assert_allclose(result["covariance"][:, 0], [1 / 101, 1 / 101 + 0.1, 1])


@KINDS
def test_iteration_finds_the_state_behind_a_sharp_reading_of_a_curve(kind):
    once, often = (
        Simulation(filtering(kind, reading="exp(level)", measurement_noise=1e-3, iterations=n)).step(0, y=4.0)
        for n in (1, 10)
    )
    assert abs(once["mean"][0] - np.log(4)) > 0.1
    assert often["mean"][0] == pytest.approx(np.log(4), abs=1e-3)
    assert often["covariance"][0] ** 0.5 == pytest.approx(1e-3 / 4, rel=0.05)


@pytest.mark.parametrize(("kind", "source"), [("ekf", "f"), ("ckf", "f.estimate")])
def test_hypotheses_follow_any_filter_and_find_its_states_by_name(kind, source):
    diagram = filtering(kind, estimate="bias", initial_std={"it.level": 0.2, "bias": 1})
    diagram.add("first", "hypothesis", about="bias", std=0.1, odds=3)
    diagram.add("last", "hypothesis", about="bias", std=0.1, odds=0, joint=["level"])
    diagram.connect(f"{source} -> first", "first.estimate -> last")
    result = Simulation(diagram.output(level="last.level", chance="first.probability")).step(0, y=0.3)
    S = 0.04 + 0.01 + np.array([1, 0.01])
    shares = np.array([1, 3]) * norm.pdf(0.3, 0, S**0.5)
    assert result["chance"] == pytest.approx(shares[1] / shares.sum())
    assert result["level"] == pytest.approx(shares @ (0.04 / S * 0.3) / shares.sum())


@pytest.mark.parametrize(
    ("about", "wire", "message"),
    [
        ("levle", "f -> test", "'levle' is not in the estimate"),
        ("level", "f.mean -> test", "come from a filter"),
    ],
)
def test_a_hypothesis_says_what_its_wire_lacks(about, wire, message):
    with pytest.raises(CellwireError, match=message):
        Simulation(filtering("ekf").add("test", "hypothesis", about=about, std=0.1).connect(wire))


def test_a_models_own_output_keeps_its_name():
    model = Diagram().add("it", "expression", states={"level": 2}, formula=["y = level", "mean = 3 * level"])
    diagram = Diagram(inputs=["y"]).add("f", "ekf", model=model.output(y="it.y", mean="it.mean"), measure="y")
    assert Simulation(diagram.connect("y -> f").output(mean="f.mean")).step(0, y=2.0) == {"mean": 6}
