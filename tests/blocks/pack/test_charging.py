import numpy as np
import pytest

from cellwire.runner import Diagram, Simulation


@pytest.mark.parametrize("steps", [[0.2], [0, 1, 1, 8]])
def test_a_charge_follows_the_closed_form(steps, cell):
    """With 0.1 ohm and 1 V over 2 Ah, 1 A reaches 4.1 V at an SOC of 0.8, and then decays in 720 s."""
    diagram = Diagram(inputs=["temperature"])
    diagram.data["blocks"] = {"plant": {"diagram": "parts/rint", "soc0": 0.5}}
    diagram.add("charger", "cccv_charger", max_current=1, max_voltage=4.1, end_current=0.1, resistance=0.1)
    diagram.connect("charger.current -> plant.current", "plant.voltage -> charger.voltage")
    diagram.connect("temperature -> plant.temperature")
    diagram.output(current="charger.current", done="charger.done", voltage="plant.voltage")
    time = np.cumsum(np.tile(steps, int(5000 / sum(steps))))
    found = Simulation(diagram, cell).run({"time": time, "temperature": 25})
    end, charging = time[found["done"].argmax()], (time > 10) & (found["done"] == 0)
    assert end == pytest.approx(2160 + 720 * np.log(10), abs=20) and found["voltage"].max() < 4.1015
    expected = np.minimum(1, np.exp(-(time - 2160) / 720))
    np.testing.assert_allclose(-found["current"][charging], expected[charging], atol=0.015)
    assert not found["current"][time >= end].any()


def test_a_charger_with_no_voltage_gives_no_current(alone):
    charger = alone("cccv_charger", ["voltage"], max_current=1, max_voltage=4.2, resistance=0.1)
    found = charger.run({"time": np.arange(4), "voltage": [3.5, np.nan, 3.5, 3.5]})
    assert list(found["current"]) == [0, -1, 0, -1]


def test_balancing_drains_only_the_high_cells_to_the_lowest():
    diagram = Diagram().add(
        "cells", "coulomb_counter", for_each=True, capacity=1, soc0=[0.5, 0.6, 0.515, 0.55]
    )
    diagram.add("volts", "constant", value=[4, 4, 4, 2.9], unit="V")
    diagram.add("balancer", "passive_balancer", resistance=40, start=0.02, stop=0.005, min_voltage=3)
    diagram.connect("cells.soc -> balancer.level", "volts -> balancer.voltage", "balancer -> cells.current")
    found = Simulation(diagram.output(soc="cells.soc")).run(duration=4000)["soc"]
    np.testing.assert_allclose(
        found[[1800, -1]], [[0.5, 0.55, 0.515, 0.55], [0.5, 0.505, 0.515, 0.55]], atol=1e-4
    )
