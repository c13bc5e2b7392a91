import numpy as np
import pytest
from filterpy.common import van_loan_discretization
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose
from scipy.linalg import expm

from cellwire.blocks import Polynomial
from cellwire.runner import CellwireError, Diagram, Simulation

OCV = np.polynomial.Polynomial([3.3, 0.5, 0.4])
CAPACITY, R0, R1, TAU = 2.0, 0.05, 0.03, 20.0
PARAMETERS = ["r0.resistance", "rc.resistance", "rc.time_constant"]


def cell_filter(kind, curve=OCV, seed=0, record=(), **options):
    model = Diagram(inputs=["current"])
    model.add("counter", "coulomb_counter", capacity=CAPACITY, soc0=0.6)
    model.add("ocv", "ocv", curve=Polynomial(curve.coef)).add("r0", "series_resistance", resistance=R0)
    model.add("rc", "rc_network", resistance=R1, time_constant=TAU).add("sum", "sum", signs="+--")
    model.connect("current -> counter.current, r0.current, rc.current", "counter.soc -> ocv.soc")
    model.connect("ocv -> sum.a", "r0 -> sum.b", "rc -> sum.c").output(voltage="sum", soc="counter.soc")
    diagram = Diagram(inputs=["current", "voltage"]).add("f", kind, model=model, **options)
    diagram.connect("current -> f.current", "voltage -> f.voltage").output(soc="f.soc", std="f.soc_std")
    return Simulation(diagram, record=[f"f.{name}" for name in record], seed=seed)


def simulated(count, r0=R0, curve=OCV, noise=0.002):
    random = np.random.default_rng(0)
    current = np.repeat(random.normal(0.2, 1.5, count // 10), 10)
    soc, lag, drop = (
        0.65 - np.cumsum(np.r_[0, current[1:]]) / 3600 / CAPACITY,
        np.exp(-1 / TAU),
        np.zeros(count),
    )
    for k in range(1, count):
        drop[k] = lag * drop[k - 1] + (1 - lag) * R1 * current[k]
    voltage = curve(soc) - r0 * current - drop + random.normal(0, noise, count)
    return {"time": np.arange(count), "current": current, "voltage": voltage}, soc


def test_the_dual_filter_follows_the_papers_recursion():
    """Equations 13 to 35, with derivatives written by hand for θ = log(R0, R1, τ)."""
    log, _ = simulated(400, r0=0.07)
    simulation = cell_filter(
        "dual_ekf",
        estimate=PARAMETERS,
        measurement_noise=0.005,
        initial_std={"counter.soc": 0.1, "rc.voltage": 0.01},
        process_noise={"counter.soc": 1e-4, "rc.voltage": 1e-3, "*resistance": 0, "*constant": 0},
        record=[*PARAMETERS, "gain", "parameter_gain"],
    )
    result = simulation.run(log)

    x, theta, px, pt = np.array([0.6, 0]), np.log([R0, R1, TAU]), np.diag([0.01, 1e-4]), 0.04 * np.eye(3)
    total, rows = np.zeros((2, 3)), []
    for k, (u, y) in enumerate(zip(log["current"], log["voltage"], strict=True)):
        (r0, r1, tau), dt = np.exp(theta), min(k, 1)
        lag = np.exp(-dt / tau)
        a = np.diag([1, lag])
        total = np.array([[0, 0, 0], [0, (1 - lag) * r1 * u, lag * dt / tau * (x[1] - r1 * u)]]) + a @ total
        x = a @ x + np.array([-dt / 3600 / CAPACITY, (1 - lag) * r1]) * u
        px = a @ px @ a.T + np.diag([1e-8, 1e-6]) * dt
        hx = np.array([OCV.deriv()(x[0]), -1])
        ht, miss = np.array([-r0 * u, 0, 0]) + hx @ total, y - (OCV(x[0]) - r0 * u - x[1])
        s = hx @ px @ hx + 0.005**2
        kx, kt = px @ hx / s, pt @ ht / (ht @ pt @ ht + s)
        x, theta, total = x + kx * miss, theta + kt * miss, total - np.outer(kx, ht)
        px, pt = px - np.outer(kx, hx @ px), pt - np.outer(kt, ht @ pt)
        rows.append([x[0], *np.exp(theta), *kx, *kt])

    ours = [result[name] for name in ("soc", *(f"f.{p}" for p in PARAMETERS), "f.gain", "f.parameter_gain")]
    assert_allclose(np.column_stack(ours), rows, rtol=1e-7, atol=1e-10)
    assert_allclose(simulation.state["f"]["sensitivity"], total, rtol=1e-7)


def test_the_dual_filter_tracks_a_resistance_that_drifts_across_a_dropout():
    drifting = np.linspace(0.05, 0.1, 4000)
    log, soc = simulated(4000, r0=drifting)
    log["voltage"][1000:1100] = np.nan
    noise = {"r0.resistance": 2e-4}
    result = cell_filter("dual_ekf", estimate=PARAMETERS[:1], process_noise=noise, record=PARAMETERS[:1]).run(
        log
    )
    assert_allclose(result["f.r0.resistance"][1200:], drifting[1200:], atol=0.003)
    assert np.abs(result["soc"] - soc)[500:].max() < 0.003


def test_the_dual_filter_needs_parameters():
    with pytest.raises(CellwireError, match="list the parameters for the second filter"):
        cell_filter("dual_ekf")


def test_more_particles_come_closer_to_the_kalman_filter_on_a_linear_model():
    straight = np.polynomial.Polynomial([3.3, 0.9])
    log, _ = simulated(300, curve=straight, noise=0.02)
    log["voltage"][100:130] = np.nan
    options = {"curve": straight, "measurement_noise": 0.02, "initial_std": {"counter.soc": 0.05}}
    options["process_noise"] = {"counter.soc": 1e-3, "rc.voltage": 1e-3}
    exact = cell_filter("ekf", **options).run(log)
    few, many = (cell_filter("particle_filter", particles=n, **options).run(log) for n in (50, 5000))
    few_off, many_off = (np.std((run["soc"] - exact["soc"]) / exact["std"]) for run in (few, many))
    assert many_off < 0.05 and many_off < few_off / 3
    assert_allclose(many["std"], exact["std"], rtol=0.1)


def test_particles_are_seeded_and_survive_a_sharp_first_measurement():
    log, soc = simulated(300)
    first, again, other = (
        cell_filter("particle_filter", seed=seed, measurement_noise=0.002).run(log)["soc"]
        for seed in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).any()
    assert max(np.abs(run - soc)[100:].max() for run in (first, other)) < 0.002


def test_the_linear_filter_equals_filterpy_at_uneven_steps():
    a, b, c, noise = np.array([[0, 1], [-2, -0.5]]), np.array([0, 1.5]), np.array([[1, 0.2]]), [0.1, 0.3]
    random = np.random.default_rng(0)
    time, push, readings = np.cumsum(3 * random.random(60)), random.normal(size=60), random.normal(size=60)
    readings[20:25] = np.nan
    matrices = {"a": a.ravel(), "b": b, "c": c.ravel(), "initial": [1, 0], "process_noise": noise}
    diagram = Diagram(inputs=["u", "y"]).add("f", "kalman_filter", measurement_noise=0.5, **matrices)
    diagram.connect("u -> f.input", "y -> f.measurement").output(x="f.estimate", std="f.estimate_std")
    result = Simulation(diagram).run({"time": time, "u": push, "y": readings})

    peer, expected = KalmanFilter(2, 1), []
    peer.x, peer.H, peer.R = np.array([1.0, 0]), c, np.array([[0.25]])
    for dt, u, y in zip(np.diff(time, prepend=time[0]), push, readings, strict=True):
        f, q = van_loan_discretization(a, np.diag(noise), dt)
        peer.predict(u, np.linalg.solve(a, (expm(a * dt) - np.eye(2)) @ b), f, q)
        peer.update(None if np.isnan(y) else y)
        expected.append([*peer.x, *np.sqrt(np.diag(peer.P))])
    assert_allclose(np.column_stack([result["x"], result["std"]]), expected, atol=1e-6)


def test_the_linear_filter_checks_its_shapes():
    diagram = Diagram(inputs=["y"]).connect("y -> f.measurement")
    diagram.add("f", "kalman_filter", initial=[0, 0], a=[1, 2, 3], process_noise=1, measurement_noise=1)
    with pytest.raises(CellwireError, match=r"(?s)a needs 4 numbers here, not 3.*give c"):
        Simulation(diagram)
