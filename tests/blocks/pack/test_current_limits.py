"""Limits of current as tables, and what stands in for them where none is stated."""

import numpy as np
import pytest
from compiling import compiled  # noqa: F401

from cellwire.blocks.core.curves import Table, look_up
from cellwire.runner import Cell, CellwireError, CellwireWarning, Diagram, Log, Simulation, load_cell
from cellwire.runner.export import Export
from cellwire.runner.export.verification import replay
from cellwire.runner.fit.data.experiment import prepare
from cellwire.runner.fit.properties import tested_currents as recording

SHEET = """
    capacity: 2
    ocv: {soc: [0, 1], values: [3.2, 4.2]}
    r0: 0.005
    max_discharge_current: {temperature: [-20, 20], values: [1, 5]}
    max_charge_current: {temperature: [0, 20], soc: [0, 0.5, 1], values: [[0, 0, 0], [1, 4, 0]]}
"""
TEMPERATURES = np.repeat([-10.0, 10.0, 30.0], 60)
STRING = {
    "time": np.arange(180.0),
    "current": np.zeros(180),
    "voltage": np.full(180, 3.7),
    "temperature": TEMPERATURES,
    "cell_voltage": np.tile([3.5, 3.7, 3.8], (180, 1)),
}


def test_pack_keeps_to_the_tables_for_every_cell(write, recwarn):
    found = Simulation("pack", write("sheet.yaml", SHEET), {"parallel": 2}).run(STRING)
    rows = [59, 119, 179]
    np.testing.assert_allclose(found["discharge_current_limit"][rows], [4, 8, 10])
    # The emptiest cell decides, though the fullest is nearest to the voltage limit.
    warm = np.interp(found["cell_soc"][rows], [0, 0.5, 1], [1, 4, 0])
    assert warm[-1].argmin() == 0
    np.testing.assert_allclose(found["charge_current_limit"][rows], 2 * warm.min(axis=1) * [0, 0.5, 1])
    assert not [w for w in recwarn if "states no" in str(w.message)]


def test_its_c_keeps_to_them_too(write, compiled):  # noqa: F811
    columns = {name: values for name, values in STRING.items() if values.ndim == 1}
    columns |= {f"cell_voltage[{at}]": volts for at, volts in enumerate(STRING["cell_voltage"].T)}
    columns |= {"bleed": np.zeros(180)}
    found = replay(
        compiled(Export("pack", write("sheet.yaml", SHEET), {"cell_voltage.size": 3}), []), columns
    )
    np.testing.assert_allclose(found["discharge_current_limit"][[59, 119, 179]], [2, 4, 5])
    np.testing.assert_allclose(found["charge_current_limit"][[59, 119, 179]], [0, 1.4, 2.8], atol=0.2)


def test_the_block_reads_a_table_at_the_models_soc(write):
    diagram = Diagram(inputs=["soc", "temperature"]).connect("inputs -> it").output(current="it.current")
    given = {"direction": "charge", "voltage_limit": 4.2, "max_current": "$cell.max_charge_current"}
    limit = Simulation(diagram.add("it", "power_limit", model="parts/rint", **given), write("c.yaml", SHEET))
    found = limit.run({"time": np.arange(3), "soc": [0.25, 0.75, 0.5], "temperature": [25, 10, -5]})
    np.testing.assert_allclose(found["current"], [2.5, 1, 0], atol=1e-9)


def logged(*runs):
    """The tested currents of logs that each have a temperature, a discharge and a charge."""
    time, experiments = np.arange(200.0), []
    for temperature, out, back in runs:
        current = np.repeat([0, out, 0, -back], 50)
        soc = 0.5 - np.cumsum(current) / 7200
        experiments.append(
            prepare(Log(time, current, 3.7 - 0.01 * current, np.full(200, temperature), soc), 2)
        )
    return recording.tested_currents(experiments)


def allowed(values, direction, temperatures):
    cell = Cell("it", {"capacity": 2, "ocv": Table([3.2, 4.2], soc=[0, 1]), "r0": 0.01, **values})
    return look_up(cell.values[f"allowed.{direction}_current"], {"temperature": np.array(temperatures)})


def test_without_a_stated_limit_no_more_is_allowed_than_the_logs_showed_nearby():
    values = logged((0, 3, 0.5), (24, 10, 2), (45, 8, 6))
    np.testing.assert_allclose(
        allowed(values, "charge", [-8, 0, 12, 25, 35, 45, 53]), [0, 0.5, 0.5, 2, 2, 6, 0]
    )
    np.testing.assert_allclose(allowed(values, "discharge", [-20, 12, 25, 35]), [3, 3, 10, 8])
    assert allowed(values | {"max_charge_current": 7}, "charge", [-8]) == 7
    assert allowed(logged((25, 3, 0)), "charge", [25]) == 0


def test_a_further_fit_adds_its_temperatures():
    both = recording.with_earlier(logged((0, 3, 0)), logged((25, 10, 2)))
    np.testing.assert_allclose(allowed(both, "discharge", [0, 25]), [3, 10])
    np.testing.assert_allclose(allowed(both, "charge", [0, 25]), [0, 2])


def test_a_missing_limit_is_named(recwarn):
    with pytest.warns(CellwireWarning, match="states no max_charge_current, so no more .* no charge below"):
        Simulation("pack", "a123-26650", {"max_discharge": 30})
    recwarn.clear()
    Simulation("pack", "a123-26650", {"max_discharge": 30, "cell.max_charge_current": 5})
    Simulation("ekf", "a123-26650")
    assert not recwarn.list


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max_charge_current: {temperature: [0, 25], values: [-1, -3]}", "max_charge_current"),
        ("max_charge_current: {current: [0, 25], values: [1, 3]}", "not over current"),
        ("tested: {charge_current: {soc: [0, 1], values: [1, 3]}}", "not over soc"),
    ],
)
def test_a_wrong_table_is_refused(write, line, cause):
    with pytest.raises(CellwireError, match=cause):
        load_cell(write("c.yaml", f"capacity: 2\nocv: {{soc: [0, 1], values: [3, 4]}}\nr0: 0.01\n{line}"))
