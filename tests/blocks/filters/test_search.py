"""A filter that searches along a curve, and the blocks round it, against Bayes' rule in NumPy."""

import numpy as np
import pytest
from scipy.stats import norm

from cellwire.runner import CellwireError, CellwireWarning, Diagram, Simulation

STEPS = {"soc": [0, 0.1, 0.6, 0.7, 1], "values": [3.0, 3.3, 3.31, 3.36, 3.37]}
STRAIGHT = {"soc": [0, 1], "values": [3.0, 4.0]}


@pytest.fixture
def model(write):
    def make(curve):
        text = f"""
            format: 1
            parameters: {{soc0: 0.5, offset: {{value: 0.0, min: -1, max: 1}}}}
            inputs: [current]
            blocks:
              bias: {{type: constant, value: $offset, unit: A}}
              flow: {{type: sum, signs: "+-"}}
              counter: {{type: coulomb_counter, capacity: 1, soc0: $soc0}}
              ocv: {{type: ocv, curve: {curve}}}
            wires: [current -> flow.a, bias -> flow.b, flow -> counter.current, counter.soc -> ocv.soc]
            outputs: {{voltage: ocv.voltage, soc: counter.soc}}
            """
        return str(write("model.yaml", text))

    return make


def filter_on(model, kind="ekf", inputs=(), soc_std=1.0, offset_std=0.05, **options):
    options = {key: value for key, value in {"search": "soc", **options}.items() if value is not None}
    stds = {"counter.soc": soc_std, "offset": offset_std}
    diagram = Diagram(inputs=["current", "voltage", *inputs])
    diagram.add(
        "it", kind, model=model, estimate=["offset"], initial_std=stds, process_noise={"*": 0}, **options
    )
    diagram.connect(*(f"{name} -> it.{name}" for name in diagram.data["inputs"]))
    return diagram.output(soc="it.soc", std="it.soc_std", offset="it.offset")


def discharge(offset=0.0, rows=200):
    time = 10.0 * np.arange(rows)
    soc = 0.55 - 0.5 * time / 3600
    noise = np.random.default_rng(0).normal(0, 0.01, rows)
    return {"time": time, "current": np.full(rows, 0.5 + offset), "voltage": 3 + soc + noise}, soc


@pytest.mark.parametrize("kind", ["ekf", "ukf", "gaussian_sum_ekf"])
def test_on_a_straight_curve_it_is_the_kalman_filter(model, kind):
    log = discharge(0.03)[0]
    ours, plain = (
        Simulation(filter_on(model(STRAIGHT), kind, soc_std=0.05, search=search)).run(log)
        for kind, search in ((kind, "soc"), ("ekf", None))
    )
    for name in ("soc", "std", "offset"):
        assert ours[name] == pytest.approx(plain[name], abs=2e-4)


@pytest.mark.parametrize("voltage", [3.15, 3.305, 3.335, 3.365])
def test_the_first_reading_gives_the_posterior_on_a_curve_with_flats(model, voltage):
    soc = np.linspace(0, 1, 10_001)
    weights = norm.pdf(soc, 0.5, 1) * norm.pdf(voltage, np.interp(soc, STEPS["soc"], STEPS["values"]), 0.01)
    mean = np.average(soc, weights=weights)
    std = np.average((soc - mean) ** 2, weights=weights) ** 0.5
    found = Simulation(filter_on(model(STEPS))).step(0, current=0, voltage=voltage)
    assert found["soc"] == pytest.approx(mean, abs=0.015)  # a third of a segment
    assert 0.95 * std < found["std"] < 1.35 * std + 0.002  # The bank's filters have a width of their own.


def test_a_rest_on_a_flat_does_not_narrow_the_band(model):
    log = {"time": np.arange(1000.0), "current": 0.0, "voltage": 3.305}
    flat = {**STEPS, "values": [3.0, 3.305, 3.305, 3.36, 3.37]}
    std = Simulation(filter_on(model(flat), offset_std=1e-4)).run(log)["std"]
    assert std[-1] > 0.7 * std[0] > 0.1


def test_readings_that_are_close_on_the_curve_share_the_lines_error(model):
    """The band starts across a step, and the cell is on the flat below it."""
    log = {"time": np.arange(0.0, 300, 10), "current": 0.5, "voltage": 3.305}
    near, far = (
        Simulation(filter_on(model(STEPS), curve_span=span, error_time=1e4, measurement_noise=0.03)).run(log)
        for span in (1e-3, 1)
    )
    assert near["std"][-1] < 0.9 * far["std"][-1]


def test_a_spike_at_the_first_sample_does_not_use_up_the_search(model):
    log, soc = discharge()
    log["voltage"][:2] = 9.0, np.nan
    result = Simulation(filter_on(model(STRAIGHT), soft_gate=3)).run(log)
    assert result["std"][1] > 0.2 and abs(result["soc"][2] - soc[2]) < 0.03


@pytest.mark.parametrize("jump", [0.0, 0.3])
def test_it_follows_a_jump_and_costs_nothing_without_one(model, jump):
    log, soc = discharge()
    log["voltage"][100:] += jump
    diagram = filter_on(model(STRAIGHT), inputs=["jump"], soft_gate=3, jump_std={"counter.soc": 1})
    result = Simulation(diagram).run({**log, "jump": 0.01 * (np.arange(200) == 100)})
    assert result["soc"][100] == pytest.approx(soc[100] + jump, abs=3 * result["std"][100])
    assert (result["std"][100] > 2 * result["std"][99]) == bool(jump)


def test_an_anchor_is_one_more_reading_of_the_state(model):
    log = {"time": [0, 1, 2], "current": 0.0, "voltage": np.nan, "anchor": 0.52, "use_anchor": [0, 0, 1]}
    diagram = filter_on(
        model(STRAIGHT), "gaussian_sum_ekf", ["anchor", "use_anchor"], soc_std=0.02, anchor_std=0.01
    )
    result = Simulation(diagram).run(log)
    assert result["soc"] == pytest.approx([0.5, 0.5, 0.516], abs=1e-5)
    assert result["std"][-1] == pytest.approx((0.02**-2 + 0.01**-2) ** -0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"search": "sco"}, "Did you mean 'soc'"),
        ({"steady_std": {"offset": 1}}, "not for estimated parameters"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(CellwireError, match=message):
        Simulation(filter_on(model(STRAIGHT), **options))


def with_hypothesis(model, kind="hypothesis", **options):
    joint = ["soc", "offset"]
    diagram = filter_on(model, soc_std=0.05, joint=joint).add(
        "test", kind, joint=joint, about="offset", **options
    )
    diagram.connect("it.estimate -> test.estimate")
    return diagram.output(mixed="test.soc", mixed_std="test.soc_std", probability="test.probability")


@pytest.mark.parametrize("offset", [0.02, 0.04, -0.05])
def test_a_hypothesis_equals_a_second_filter_weighed_by_its_likelihood(model, offset):
    log, means, stds, likelihoods = discharge(offset)[0], [], [], []
    for prior_mean, prior_std in ((0.0, 0.05), (0.02, 0.002)):
        slopes = np.column_stack([np.ones(200), log["time"] / 3600])
        prior, start = np.diag([0.05, prior_std]) ** 2, np.array([0.5, prior_mean])
        counted = -log["current"] * log["time"] / 3600
        innovations, spread = (
            log["voltage"] - 3 - counted - slopes @ start,
            slopes @ prior @ slopes.T + 1e-4 * np.eye(200),
        )
        gain = np.linalg.solve(spread, slopes @ prior).T
        means.append(slopes[-1] @ (start + gain @ innovations) + counted[-1])
        stds.append((slopes[-1] @ (prior - gain @ slopes @ prior) @ slopes[-1]) ** 0.5)
        likelihoods.append(
            -0.5 * (innovations @ np.linalg.solve(spread, innovations) + np.linalg.slogdet(spread)[1])
        )
    odds = 3 * np.exp(likelihoods[1] - likelihoods[0])
    shares, means = np.array([1, odds]) / (1 + odds), np.array(means)
    result = Simulation(with_hypothesis(model(STRAIGHT), value=0.02, std=0.002, odds=3)).run(log)
    assert result["probability"][-1] == pytest.approx(shares[1], abs=0.003)
    assert result["mixed"][-1] == pytest.approx(shares @ means, abs=2e-5)
    variance = shares @ (np.square(stds) + (means - shares @ means) ** 2)
    assert result["mixed_std"][-1] == pytest.approx(variance**0.5, rel=0.01)


@pytest.mark.parametrize(("load", "offset"), [(0.0, 0.03), (0.03, 0.0)])
def test_a_small_steady_reading_is_the_offset_until_the_voltage_shows_a_load(model, load, offset):
    diagram = with_hypothesis(model(STRAIGHT), "idle_hypothesis", capacity=1).connect(
        "current -> test.current"
    )
    time = np.arange(0.0, 7200, 10)
    result = Simulation(diagram, record=["test.offset"]).run(
        {"time": time, "current": load + offset, "voltage": 3.5 - load * time / 3600}
    )
    assert result["test.offset"][30] > 0.02
    assert result["test.offset"][-1] == pytest.approx(offset, abs=0.002)


@pytest.mark.parametrize(
    ("rate", "soc", "past", "branch"),
    [(1.0, 0.3, 1.0, 1), (-1.0, 0.7, -1.0, -1), (0.0, 0.5, 0.0, 0), (1.0, 0.9, 0.0, -1)],
    ids=["discharge", "charge", "rest", "discharge that began full"],
)
def test_the_past_is_taken_to_be_like_the_load_since(alone, rate, soc, past, branch):
    joint, spreads = ["soc", "past", "branch"], np.array([0.01, 10, 10])
    estimate = np.concatenate([[soc, 0, 0], np.zeros(3), spreads, np.diag(spreads**2).ravel()])
    options = {
        "joint": joint,
        "about": joint[1:],
        "odds": 1e6,
        "memory": 400,
        "crossing": 0.05,
        "capacity": 1,
    }
    simulation = alone("load_hypothesis", {"estimate": {"size": 18}, "current": "A"}, **options)
    result = simulation.run({"time": np.arange(0.0, 361, 10), "estimate": estimate, "current": rate})
    assert (result["past"][-1], result["branch"][-1]) == pytest.approx((past, branch), abs=0.05)


def monitored(alone, innovation):
    simulation = alone("innovation_monitor", ["innovation", "innovation_std"])
    return simulation.run(
        {"time": np.arange(len(innovation)), "innovation": innovation, "innovation_std": 1.0}
    )


def test_the_monitor_ignores_noise_and_spikes(alone):
    innovation = np.random.default_rng(0).normal(size=5000)
    innovation[::50] = 1000
    result = monitored(alone, innovation)
    assert not result["lost"].any() and not result["mismatch"].any()


def test_the_monitor_tells_a_jump_from_a_wrong_model(alone):
    assert np.argmax(monitored(alone, np.full(100, 50.0))["lost"]) == np.ceil(60 * np.log(3))
    with pytest.warns(CellwireWarning, match="did not match the battery for 8"):
        result = monitored(alone, 10.0 * (-1) ** np.arange(3000))
    assert result["mismatch"][-1] and not result["lost"].any()
