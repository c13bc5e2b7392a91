"""The manual's Sage–Husa filter, as a user would run it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from manual import FENCE

from cellwire.runner import Diagram, Export, Simulation

CELL = "samsung-20r"
PAGE = Path(__file__).parents[3] / "docs/python.md"


@pytest.fixture(scope="module")
def sage_husa():
    [code] = [text for _, text in FENCE.findall(PAGE.read_text(encoding="utf-8")) if "class SageHusa" in text]
    names = {"__name__": "mine"}
    imports = "import jax.numpy as jnp\nfrom cellwire.blocks import Parameter, State\n"
    exec(imports + code.partition("\nadaptive =")[0], names)
    return names["SageHusa"]


def on(kind, model):
    diagram = Diagram(inputs=["current", "voltage", "temperature"], parameters={"soc0": 0.6})
    diagram.add("filter", kind, model=model).connect("inputs -> filter")
    return diagram.output(soc="filter.soc", noise="filter.noise")


def simulated(model):
    time = np.arange(1500.0)
    log = {"time": time, "current": 1 + np.sin(time / 20), "temperature": 25.0}
    plant = Simulation(model, CELL, {"soc0": 0.8}).run(log)
    voltage = np.random.default_rng(0).normal(plant["voltage"], 0.005)
    return {**log, "voltage": np.where(time % 50 == 49, np.nan, voltage)}, plant["soc"]


@pytest.mark.parametrize("model", ["parts/rint", "parts/two_rc", "parts/full_cell"])
def test_it_finds_the_soc_and_the_noise_on_any_cell_model(sage_husa, model):
    log, truth = simulated(model)
    result = Simulation(on(sage_husa, model), CELL).run(log)
    assert result["soc"][-1] == pytest.approx(truth[-1], abs=0.01)
    assert result["noise"][-1] == pytest.approx(0.005, rel=0.25)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_its_c_gives_the_same_numbers(sage_husa):
    assert Export(on(sage_husa, "parts/two_rc"), CELL).verify(simulated("parts/two_rc")[0]).passed
