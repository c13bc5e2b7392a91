import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellwire.runner import Diagram, Simulation

NAN = np.nan
X, Y = np.array([-2.0, 0.5, 3.0]), np.array([4.0, -1.0, 2.0])


@pytest.mark.parametrize(
    ("kind", "parameters", "inputs", "expected"),
    [
        ("gain", {"gain": [1, 2]}, {"input": X}, np.outer(X, [1, 2])),
        ("sum", {"signs": "-+"}, {"a": X, "b": Y}, Y - X),
        ("product", {"operations": "*/"}, {"a": X, "b": Y}, X / Y),
        ("limit", {"low": -1, "high": 1}, {"input": X}, [-1, 0.5, 1]),
        ("compare", {"relation": ">=", "threshold": 0.5}, {"input": X}, [0, 1, 1]),
        ("switch", {}, {"condition": [1, 0, NAN], "if_true": X, "if_false": Y}, [-2, -1, NAN]),
        ("mux", {}, {"a": X, "b": Y}, np.column_stack([X, Y])),
        ("lookup", {"table": {"x": [0, 1], "values": [1, 3]}}, {"x": X}, [1, 2, 3]),
        ("lookup", {"table": {"x": [0, 1], "values": [1, 3]}, "extrapolate": True}, {"x": X}, [-3, 2, 7]),
        (
            "expression",
            {"formula": "where(0 < a < 1 or b > 3, a**2, -max(a, b))"},
            {"a": X, "b": Y},
            [4, 0.25, -3],
        ),
        ("delay", {"initial": 7}, {"input": X}, [7, -2, 0.5]),
        ("window", {"length": 2}, {"input": X}, [[-2, -2], [-2, 0.5], [0.5, 3]]),
        ("hold", {"initial": 9}, {"input": [NAN, 1, NAN]}, [9, 1, 1]),
        ("integrator", {"initial": 1}, {"input": X}, [1, 2, 8]),
        ("low_pass", {"time_constant": 2}, {"input": 1}, 1 - np.exp([0, -1, -2])),
        ("gain", {"gain": 2}, {"input": [1, NAN, 3]}, [2, NAN, 6]),
    ],
)
def test_block_gives_its_equation(alone, kind, parameters, inputs, expected):
    result = alone(kind, list(inputs), **parameters).run({"time": [0, 2, 4], **inputs})
    assert_allclose(result["output"], expected)


def test_demux_splits_a_vector(alone):
    block = alone("demux", {"input": {"size": 3}}, sizes=[2, 1])
    result = block.run({"time": [0], "input": [[1, 2, 3]]})
    assert (result["a"].tolist(), result["b"].tolist()) == ([[1, 2]], [3])
    assert list(result.columns()) == ["time", "a[0]", "a[1]", "b"]


def test_a_repeated_time_replaces_the_sample_before_it(alone):
    data = {"time": [0, 1, 1, 2], "input": [1, 2, 3, 4]}
    assert alone("delay", ["input"]).run(data)["output"].tolist() == [0, 1, 1, 3]
    assert alone("window", ["input"], length=3).run(data)["output"][-1].tolist() == [1, 3, 4]


def test_a_loop_of_vectors_through_a_delay():
    diagram = Diagram().add("last", "delay", initial=[1, 1]).add("grow", "gain", gain=[2, 3])
    diagram.connect("last -> grow -> last").output(value="last")
    assert Simulation(diagram).run(duration=3)["value"].tolist() == [[1, 1], [2, 3], [4, 9], [8, 27]]


def test_stop_ends_the_run_at_that_very_sample(alone):
    time = np.arange(5000.0)
    result = alone("stop", ["input"], relation=">=", threshold=3210).run({"time": time, "input": time})
    assert (result.time[-1], result.ending) == (3210, "stopped")


def test_a_slower_block_holds_its_outputs_and_loses_no_charge(alone):
    time = np.cumsum(np.r_[0, np.full(300, 0.1)])
    data = {"time": time, "current": np.random.default_rng(0).normal(5, 5, 301)}
    fast, slow = (
        alone("coulomb_counter", ["current"], capacity=1, soc0=0.9, **rate).run(data)["soc"]
        for rate in ({}, {"period": 1})
    )
    assert_allclose(slow, np.repeat(fast[::10], 10)[:301], atol=1e-14)


def test_a_slower_block_samples_the_latest_input_and_keeps_its_phase(alone):
    time = np.array([0, 1, 2.2, 3, 4, 9, 10, 11.0])
    result = alone("gain", ["input"], gain=1, period=2).run({"time": time, "input": time})
    assert result["output"].tolist() == [0, 0, 2.2, 2.2, 4, 9, 10, 10]
