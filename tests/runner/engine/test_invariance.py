"""However a run is cut up, and however its file is ordered, the numbers are the same."""

import itertools

import numpy as np
import pytest
import work
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cellwire.runner import Simulation
from cellwire.runner.engine.result import join_results

SAMPLES = 120


def make_diagram():
    """A filter, random numbers, missing readings, a loop, a window and a slower rate."""
    diagram = work.filter_diagram("ekf")
    diagram.data["wires"] = ["current -> filter.current", "voltage -> meter -> filter.voltage"]
    diagram.add("meter", "sensor", noise=0.002, dropouts=0.2).add("recent", "window", length=3)
    diagram.add("slow", "coulomb_counter", capacity=2, soc0=0.5, period=7)
    diagram.add("total", "sum").add("last", "delay")
    diagram.connect(
        "meter -> recent", "current -> slow.current", "filter.soc -> total.a", "total -> last -> total.b"
    )
    return diagram.output(recent="recent", slow="slow", total="total")


@pytest.fixture(scope="module")
def log():
    steps = np.random.default_rng(0).choice([0, 0.4, 1, 3], SAMPLES)
    return {**work.simulated_log(SAMPLES), "time": 1000 + np.cumsum(steps)}


@pytest.fixture(scope="module", params=["native", "xla"])
def whole(request, log):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CELLWIRE_ENGINE", request.param)
        yield Simulation(make_diagram(), seed=3).run(log)


def assert_same(result, whole):
    for name, values in whole.columns().items():
        assert_array_equal(result.columns()[name], values)


@settings(max_examples=15)
@given(st.randoms())
def test_line_order(log, whole, random):
    diagram = make_diagram()
    blocks = [
        (name, dict(random.sample(list(b.items()), len(b)))) for name, b in diagram.data["blocks"].items()
    ]
    diagram.data["blocks"] = dict(random.sample(blocks, len(blocks)))
    random.shuffle(diagram.data["wires"])
    random.shuffle(diagram.data["inputs"])
    assert_same(Simulation(diagram, seed=3).run(log), whole)


@settings(max_examples=15)
@given(st.integers(1, 2 * SAMPLES))
def test_chunk_size(log, whole, size):
    assert_same(join_results(list(Simulation(make_diagram(), seed=3).chunks(log, size=size))), whole)


@settings(max_examples=15)
@given(st.sets(st.integers(1, SAMPLES - 1), max_size=4))
def test_resuming_from_a_file_in_a_new_simulation(log, whole, tmp_path_factory, cuts):
    path, parts = tmp_path_factory.getbasetemp() / "state.json", []
    for first, last in itertools.pairwise([0, *sorted(cuts), SAMPLES]):
        simulation = Simulation(make_diagram(), seed=99 if first else 3)
        if first:
            simulation.load_state(path)
        parts.append(simulation.run({name: values[first:last] for name, values in log.items()}, resume=True))
        simulation.save_state(path)
    assert_same(join_results(parts), whole)


def test_stepping(log, whole):
    simulation = Simulation(make_diagram(), seed=3)
    rows = [simulation.step(t, current=i, voltage=v) for t, i, v in zip(*log.values(), strict=True)]
    for name, values in whole.signals.items():
        assert_allclose([row[name] for row in rows], values, rtol=1e-14)


def test_another_block_does_not_change_a_sensors_numbers(log, whole):
    diagram = make_diagram().add("another", "sensor", noise=1).connect("current -> another")
    assert_array_equal(Simulation(diagram, seed=3).run(log)["recent"], whole["recent"])
