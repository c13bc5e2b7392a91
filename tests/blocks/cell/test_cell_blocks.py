import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

from cellwire.runner import Simulation

UNEVEN = np.array([0, 0.1, 0.1, 1.5, 4, 4.001, 30, 200.0])
OCV = {"soc": [0, 0.1, 0.6, 1], "values": [3.0, 3.5, 3.8, 4.2]}


@pytest.mark.parametrize("speed", [{"capacitance": 500}, {"time_constant": 10}])
def test_rc_network_matches_the_closed_form_at_uneven_steps(alone, speed):
    time = np.concatenate([UNEVEN, 200 + UNEVEN[1:]])
    result = alone("rc_network", ["current"], resistance=0.02, **speed).run(
        {"time": time, "current": np.where(time <= 200, 3.0, 0.0)}
    )
    rise = 0.06 * (1 - np.exp(-np.minimum(time, 200) / 10))
    assert_allclose(result["voltage"], rise * np.exp(-np.maximum(time - 200, 0) / 10), atol=1e-15)


def test_counter_has_an_efficiency_for_each_direction_and_stays_in_bounds(alone):
    counter = alone(
        "coulomb_counter", ["current"], capacity=2, soc0=0.5, charge_efficiency=0.9, discharge_efficiency=1.1
    )
    data = {"time": [0, 360, 720, 36000, 36360, 72000], "current": [9, 2, -2, 2, -2, -2]}
    assert_allclose(counter.run(data)["soc"], [0.5, 0.39, 0.48, 0, 0.09, 1])


def test_ocv_goes_on_straight_past_its_table(alone):
    result = alone("ocv", ["soc"], curve=OCV).run({"time": np.arange(5), "soc": [-0.1, 0.05, 0.35, 1, 1.1]})
    assert_allclose(result["voltage"], [2.5, 3.25, 3.65, 4.2, 4.3])


@pytest.mark.parametrize("curve", [OCV, {"polynomial": [3.2, 1.5, -1.2, 0.7]}])
def test_inverse_ocv_undoes_ocv(alone, curve):
    soc = np.linspace(0, 1, 37)
    voltage = alone("ocv", ["soc"], curve=curve).run({"time": soc, "soc": soc})["voltage"]
    inverse = alone("inverse_ocv", ["voltage"], curve=curve)
    assert_allclose(inverse.run({"time": soc, "voltage": voltage})["soc"], soc, atol=1e-7)
    assert_allclose(inverse.run({"time": [0, 1, 2], "voltage": [2, 5, np.nan]})["soc"], [0, 1, np.nan])


def test_polynomial_is_written_constant_first(alone):
    soc = np.linspace(0, 1, 9)
    result = alone("ocv", ["soc"], curve={"polynomial": [3.2, 1.5, -1.2]}).run({"time": soc, "soc": soc})
    assert_allclose(result["voltage"], 3.2 + 1.5 * soc - 1.2 * soc**2)


def test_resistance_over_three_axes_equals_scipy_and_is_constant_outside(alone):
    random = np.random.default_rng(0)
    axes = {"soc": np.linspace(0, 1, 5), "temperature": [-10, 0, 25], "current": np.cumsum(random.random(50))}
    values = random.uniform(0.01, 0.1, (5, 3, 50))
    points = {name: random.uniform(min(axis) - 1, max(axis) + 1, 300) for name, axis in axes.items()}
    block = alone("series_resistance", list(axes), resistance={**axes, "values": values})
    inside = np.column_stack([np.clip(points[name], min(axis), max(axis)) for name, axis in axes.items()])
    expected = RegularGridInterpolator(list(axes.values()), values)(inside) * points["current"]
    assert_allclose(block.run({"time": np.arange(300), **points})["voltage"], expected, rtol=1e-12)


def test_hysteresis_follows_charge_moved_and_holds_at_rest(alone):
    block = alone("hysteresis", ["current"], magnitude=0.02, rate=30, capacity=2)
    result = block.run({"time": [0, 100, 360, 9000, 9360], "current": [2, 2, 2, 0, -2]})
    high = 1 - np.exp(-3)
    assert_allclose(result["voltage"][2:], 0.02 * np.array([high, high, (high + 1) * np.exp(-3) - 1]))


def test_thermal_matches_the_closed_form(alone):
    block = alone("thermal", ["current", "overpotential", "ambient"], heat_capacity=40, thermal_resistance=5)
    result = block.run({"time": UNEVEN, "current": 4, "overpotential": 0.25, "ambient": 10})
    assert_allclose(result["temperature"], 15 + 10 * np.exp(-UNEVEN / 200))


@pytest.mark.parametrize("efficiency", ["0.98", "{temperature: [0, 50], values: [0.97, 0.99]}"])
def test_the_shipped_counter_uses_the_cells_charge_efficiency(write, efficiency):
    cell = write(
        "cell.yaml",
        f"capacity: 2\nr0: 0.03\nocv: {{soc: [0, 1], values: [3, 4]}}\ncharge_efficiency: {efficiency}",
    )
    result = Simulation("coulomb", cell, {"soc0": 0.1}).run({"time": [0, 3600], "current": -1})
    assert result["soc"][-1] == pytest.approx(0.59)
