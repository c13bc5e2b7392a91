"""A wire to a starting value sets it at the first sample, wherever the block is."""

import json
import shutil

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellwire.blocks import Block, Output, Parameter, State
from cellwire.runner import CellwireError, Diagram, Export, RunFault, Simulation

OCV = {"soc": [0, 1], "values": [3.2, 4.2]}
# 1 A from 1 Ah, from a rested 3.9 V. The voltage falls faster, so only its first reading gives 0.7.
DATA = {"time": [0, 0, 360, 720], "current": [0, 0, 1, 1], "voltage": [3.9, 3.5, 3.4, 3.3]}
COUNTED = [0.7, 0.7, 0.6, 0.5]


def counter():
    diagram = Diagram(inputs=["current"]).add("counter", "coulomb_counter", capacity=1, soc0=0.28)
    return diagram.connect("current -> counter.current").output(soc="counter.soc")


def from_ocv(diagram, target, voltage="voltage"):
    diagram.data["inputs"].append(voltage)
    return diagram.add("rested", "inverse_ocv", curve=OCV).connect(f"{voltage} -> rested -> {target}")


def holding(inner, **parameters):
    diagram = Diagram(inputs=inner.data["inputs"]).add("inner", inner, **parameters)
    return diagram.connect(*(f"{name} -> inner.{name}" for name in inner.data["inputs"])).output(
        soc="inner.soc"
    )


def model():
    diagram = counter().add("ocv", "ocv", curve=OCV).connect("counter.soc -> ocv.soc")
    diagram.data["parameters"]["soc0"] = 0.28
    diagram.data["blocks"]["counter"]["soc0"] = "$soc0"
    return diagram.output(measured="ocv.voltage")


def filtering(inner, kind="ekf", **parameters):
    """The reading is far too noisy to move the estimate."""
    given = {"model": inner, "measure": "measured", "measurement_noise": 1e6, **parameters}
    diagram = Diagram(inputs=inner.data["inputs"]).add("it", kind, initial_std={"counter.soc": 1e-3}, **given)
    diagram.add("reading", "constant", value=3.7).connect("reading -> it.measured")
    return diagram.connect(*(f"{name} -> it.{name}" for name in inner.data["inputs"])).output(soc="it.soc")


PLACES = {
    "plain": lambda: from_ocv(counter(), "counter.soc0"),
    "into a sub-diagram": lambda: from_ocv(holding(counter()), "inner.counter.soc0"),
    "into a slower sub-diagram": lambda: from_ocv(holding(counter(), period=360), "inner.counter.soc0"),
    "inside a slower sub-diagram": lambda: holding(from_ocv(counter(), "counter.soc0"), period=360),
    "into a model": lambda: from_ocv(filtering(model()), "it.model.counter.soc0"),
    "to a model's own parameter": lambda: from_ocv(filtering(model(), "ukf"), "it.model.soc0"),
    "inside a model": lambda: filtering(from_ocv(model(), "counter.soc0")),
    "inside a slower filter's model": lambda: filtering(from_ocv(model(), "counter.soc0"), period=360),
}


@pytest.mark.parametrize("place", PLACES)
def test_the_first_sample_sets_the_start(place):
    assert_allclose(Simulation(PLACES[place]()).run(DATA)["soc"], COUNTED, atol=1e-9)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("place", ["plain", "into a slower sub-diagram", "inside a model"])
def test_so_it_does_in_c(place, precision):
    assert Export(PLACES[place](), precision=precision).verify(DATA).passed


def test_a_filter_keeps_its_initial_uncertainty_and_its_seed():
    wired = Simulation(
        from_ocv(filtering(model(), "particle_filter"), "it.model.soc0"), record="it.soc_std", seed=3
    )
    told = Simulation(
        filtering(model(), "particle_filter"), None, {"it.model.soc0": 0.7}, record="it.soc_std", seed=3
    )
    for name in ("soc", "it.soc_std"):
        assert_allclose(wired.run(DATA)[name], told.run(DATA)[name], rtol=1e-9)
    assert wired.run(DATA)["it.soc_std"][0] == pytest.approx(1e-3, rel=0.2)


@pytest.mark.parametrize("released", [False, True])
def test_a_resumed_run_does_not_start_again(tmp_path, released):
    first, later, file = Simulation(PLACES["plain"]()), Simulation(PLACES["plain"]()), tmp_path / "state.json"
    first.step(0, current=0, voltage=3.9)
    first.save_state(file)
    if released:
        data = json.loads(file.read_text())
        file.write_text(json.dumps({**data, "state": {"counter.soc": data["state"]["counter.soc"]}}))
    later.load_state(file)
    assert later.step(360, current=1, voltage=3.3)["soc"] == pytest.approx(0.6)


def test_a_missing_first_reading_is_a_fault_and_no_guess():
    with pytest.raises(RunFault, match="soc0 is missing"):
        Simulation(PLACES["plain"]()).run({**DATA, "voltage": [np.nan, 3.9, 3.9, 3.9]})


def test_a_delay_waits_for_its_starting_value():
    diagram = Diagram().add("a", "delay").add("z", "constant", value=5).add("next", "gain", gain=2)
    diagram.connect("z -> a.initial", "a -> next -> a").output(x="a.output")
    assert list(Simulation(diagram).run(duration=2)["x"]) == [5, 10, 20]


def test_a_state_may_be_given_its_parameter_itself():
    class Tank(Block):
        level0 = Parameter("1", 0.25)
        level = State("1", level0, output=True)

        def step(self, state, dt, inputs):
            return state, {}

    diagram = Diagram().add("tank", Tank).output(level="tank.level")
    assert Simulation(diagram).step(0)["level"] == 0.25
    assert Simulation(diagram.add("c", "constant", value=3).connect("c -> tank.level0")).step(0)["level"] == 3


def test_a_state_that_names_no_parameter_is_explained():
    class Leaky(Block):
        level0 = Parameter("1", 0.25)
        level = State("1", "level_0", output=True)

    with pytest.raises(CellwireError, match=r"names 'level_0'.*Did you mean 'level0'"):
        Simulation(Diagram().add("tank", Leaky).output(level="tank.level"))


@pytest.mark.parametrize(
    ("arrays", "wired", "expected"), [(np, "rate", 4), (jnp, "start", 4), (np, "start", None)]
)
def test_a_block_may_make_its_first_state_itself(arrays, wired, expected):
    class Handmade(Block):
        start, rate = Parameter(default=1.0), Parameter(default=1.0)
        total = Output()

        def initial_state(self, seed=0):
            return {"matrix": arrays.full((2, 2), self.start)}

        def step(self, state, dt, inputs):
            return {"matrix": (matrix := state["matrix"] + self.rate * dt)}, {"total": matrix[0, 0]}

    diagram = Diagram().add("it", Handmade).add("c", "constant", value=3).connect(f"c -> it.{wired}")
    simulation = Simulation(diagram.output(total="it.total"))
    if expected is None:
        with pytest.raises(CellwireError, match=r"must be worked out with jax\.numpy"):
            simulation.compile()
    else:
        assert simulation.run(duration=1)["total"][-1] == expected
