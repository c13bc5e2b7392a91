import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellwire.blocks.core.block import BLOCK_TYPES, BlockError

UNITS = 5


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


def network(kind, **options):
    """A network on the inputs a and b, with random layers and scaling that changes nothing."""
    block = BLOCK_TYPES[kind](inputs=["a", "b"], **options).wired({"a": (), "b": ()})
    random = np.random.default_rng(1)
    layers = {name: random.normal(size=w.shape) for name, w in block.new_layers(random).items()}
    ones = np.ones(2)
    scaling = {"centre": 0 * ones, "gain": ones, "low": -9 * ones, "high": 9 * ones}
    scaling |= {"offset": 0.0, "scale": 1.0, "least": -99.0, "most": 99.0, "error": 0.25}
    return block.replace({"weights": {**scaling, "layers": layers}}), layers


def run(block, x, dt=1.0, **more):
    steps = np.r_[0, np.full(len(x) - 1, dt)]
    inputs = {"a": x[:, 0], "b": x[:, 1], **more}
    start = jax.tree.map(np.asarray, block.initial_state())

    def tick(state, sample):
        after, outputs = block.step(state, *sample)
        return {**state, **after}, outputs

    return jax.lax.scan(tick, start, (steps, inputs))


def sru(w, xs):
    (wf, wr, wc, wp), (bf, br, bc, bp), c = np.split(w["input"], 4, 1), np.split(w["bias"], 4), 0
    for x in xs:
        f, r = sigmoid(x @ wf + bf), sigmoid(x @ wr + br)
        c = f * c + (1 - f) * (x @ wc + bc)
        yield r * np.tanh(c) + (1 - r) * (x @ wp + bp)


def lstm(w, xs):
    c = h = np.zeros(UNITS)
    for x in xs:
        f, i, o, g = np.split(x @ w["input"] + h @ w["feedback"] + w["bias"], 4)
        c = sigmoid(f) * c + sigmoid(i) * np.tanh(g)
        yield (h := sigmoid(o) * np.tanh(c))


def gru(w, xs):
    (wz, wr, wn), (uz, ur, un) = np.split(w["input"], 3, 1), np.split(w["feedback"], 3, 1)
    (bz, br, bn), h = np.split(w["bias"], 3), np.zeros(UNITS)
    for x in xs:
        z, r = sigmoid(x @ wz + h @ uz + bz), sigmoid(x @ wr + h @ ur + br)
        yield (h := z * h + (1 - z) * np.tanh(x @ wn + bn + r * (h @ un)))


@pytest.fixture
def x():
    return np.random.default_rng(0).normal(size=(40, 2))


@pytest.mark.parametrize("equations", [sru, lstm, gru])
def test_a_recurrent_block_follows_its_equations(equations, x):
    block, w = network(equations.__name__, units=UNITS)
    expected = np.array(list(equations(w, x))) @ w["output"][:, 0] + w["output_bias"]
    assert_allclose(run(block, x)[1]["output"], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "f"), [("tanh", np.tanh), ("sigmoid", sigmoid), ("relu", lambda x: x * (x > 0))]
)
def test_a_feed_forward_block_follows_its_equations(name, f, x):
    block, w = network("feed_forward", hidden=[4, 3], activation=name)
    expected = f(f(x @ w["matrix0"] + w["bias0"]) @ w["matrix1"] + w["bias1"]) @ w["matrix2"] + w["bias2"]
    assert_allclose(run(block, x)[1]["output"], expected[:, 0], atol=1e-12)


def test_a_slow_log_gives_what_its_samples_would_at_the_networks_own_rate(x):
    block, _ = network("gru", units=UNITS)
    every_second = np.vstack([x[:1], np.repeat(x[1:], 10, axis=0)])
    assert_allclose(
        run(block, x, dt=10)[1]["output"], run(block, every_second)[1]["output"][::10], atol=1e-12
    )


def test_a_fast_log_is_averaged_to_the_networks_own_rate():
    block, _ = network("sru", units=UNITS)
    fast = np.random.default_rng(0).normal(size=(8 * 20 + 5, 2))
    # A step is taken in the middle of its interval, so the first one averages half as many samples.
    means = np.vstack([fast[0], fast[1:5].mean(axis=0), fast[5:].reshape(-1, 8, 2).mean(axis=1)])
    assert_allclose(
        run(block, fast, dt=1 / 8)[1]["output"][4::8], run(block, means)[1]["output"][1:], atol=1e-12
    )


def test_missing_samples_are_skipped_held_and_reported(x):
    block, _ = network("lstm", units=UNITS, initial=0.5)
    gappy = x.copy()
    gappy[[0, 10, 11], 1] = np.nan
    state, outputs = run(block, gappy)
    known = ~np.isnan(gappy[:, 1])
    assert_allclose(outputs["output"][known], run(block, x[known])[1]["output"], atol=1e-12)
    assert outputs["output"][0] == 0.5 and outputs["output"][11] == outputs["output"][9]
    assert (np.isnan(outputs["trusted"]) == ~known).all()
    assert list(block.doubts(state)) == [
        "for 5% of the time, an input was missing and the network's output stood still"
    ]


def test_an_input_outside_the_known_range_is_limited_distrusted_and_named(x):
    block, _ = network("feed_forward")
    far, edge = x.copy(), x.copy()
    far[20:, 1], edge[20:, 1] = 1e30, 9
    (state, outputs), (calm, at_edge) = run(block, far), run(block, edge)
    assert_allclose(outputs["output"], at_edge["output"])
    assert np.isnan(outputs["trusted"]).sum() == 20 and not list(block.doubts(calm))
    assert "51% of the time, b was outside the range that the network knows (-9 to 9)" in next(
        block.doubts(state)
    )
    assert not list(block.doubts(run(block, far, enable=1.0 * (np.arange(40) < 20))[0]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["a", "a"]}, "listed twice"),
        ({"inputs": ["reference"]}, "cannot be the name"),
        ({"inputs": []}, "at least one input"),
        ({"target": "0.5"}, "must name a signal"),
        ({"target": "reference -"}, "not a complete"),
        ({"dropout": 30}, "not a percentage"),
        ({"interval": 0}, "above 0 s"),
    ],
)
def test_wrong_settings_are_refused(options, message):
    with pytest.raises(BlockError, match=message):
        BLOCK_TYPES["sru"](**options)
