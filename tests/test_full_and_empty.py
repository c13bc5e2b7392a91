"""A simulated cell that is driven past full or empty says so by its voltage."""

import numpy as np
import pytest

from cellwire.blocks.core.curves import nominal
from cellwire.runner import Diagram, Simulation, load_cell
from cellwire.runner.files.shipped import shipped_cells

PARTS = ("rint", "one_rc", "two_rc", "three_rc", "full_cell", "all_day_cell")


def with_cell(part, soc0):
    diagram = Diagram().add("air", "constant", value=25, unit="°C")
    diagram.data["blocks"]["plant"] = {"diagram": f"parts/{part}", "soc0": soc0}
    return diagram.connect("air -> plant.temperature").output(voltage="plant.voltage", soc="plant.soc")


@pytest.mark.parametrize("name", shipped_cells())
@pytest.mark.parametrize("part", ["two_rc", "all_day_cell"])
def test_a_charge_at_constant_current_and_voltage_ends_at_full(part, name):
    cell = load_cell(name)
    limits = {"max_current": cell.capacity / 2, "end_current": cell.capacity / 20}
    diagram = with_cell(part, 0.5).add("last", "delay", initial=3.3)
    diagram.add(
        "charger",
        "cccv_charger",
        max_voltage=cell.values["full_voltage"],
        resistance=max(0.2 / cell.capacity, nominal(cell.values["rint.r0"])),
        **limits,
    )
    diagram.connect("charger.current -> plant.current", "plant.voltage -> last -> charger.voltage")
    simulation = Simulation(diagram.output(done="charger.done", current="charger.current"), cell)
    for dt in (0.1, 1, 10, 30):
        result = simulation.run(duration=7200, dt=dt)
        assert result["done"][-1] == 1
        assert -result["current"].sum() * dt / 3600 / cell.capacity == pytest.approx(0.5, abs=0.025)


@pytest.mark.parametrize("part", PARTS)
def test_a_cell_whose_curve_ends_flat_reaches_its_cut_off_soon_after_empty(part):
    diagram = (
        with_cell(part, 0.05).add("load", "constant", value=0.25, unit="A").connect("load -> plant.current")
    )
    result = Simulation(diagram, "a123-26650").run(duration=20_000, dt=10)
    assert -0.1 < result["soc"][np.flatnonzero(result["voltage"] < 2.0)[0]] < 0
    assert result["soc"][-1] == pytest.approx(-0.1)


def test_a_filters_estimate_still_stops_at_full():
    data = {"time": np.arange(600.0), "current": np.full(600, -2.0), "voltage": np.full(600, 4.4)}
    data["temperature"] = np.full(600, 25.0)
    assert Simulation("ukf", "samsung-20r", {"soc0": 0.99}).run(data)["soc"].max() == 1
