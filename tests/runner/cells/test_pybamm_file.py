import runpy

import numpy as np
import pybamm
import pytest

from cellwire.runner import CellwireWarning, Simulation, load_cell
from cellwire.runner.cells import write_pybamm
from cellwire.runner.files.shipped import shipped_cells

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")


def exported(tmp_path, cell="panasonic-18650pf"):
    write_pybamm(cell, tmp_path / "cell.py")
    return runpy.run_path(str(tmp_path / "cell.py"))


def simulation(parameters, **options):
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
    return pybamm.Simulation(model, parameter_values=pybamm.ParameterValues(parameters), **options)


def test_the_functions_give_the_cells_values(tmp_path):
    """PyBaMM's functions take °C, A and its own SoC in that order."""
    module, values = exported(tmp_path), load_cell("panasonic-18650pf").values
    found = module["get_parameter_values"]()

    def evaluated(name, *point):
        *rest, soc = point
        return np.ravel(found[name](*map(pybamm.Scalar, (*rest, module["from_soc"](soc)))).evaluate())[0]

    r0 = values["two_rc.r0"].at({"soc": 0.33, "temperature": 60})
    assert evaluated("R0 [Ohm]", 60.0, 2.0, 0.33) == pytest.approx(r0)
    assert evaluated("C2 [F]", 25.0, 0.0, 0.5) == pytest.approx(values["two_rc.c2"])
    assert evaluated("Open-circuit voltage [V]", 0.5) == pytest.approx(values["two_rc.ocv"].nominal())


def test_pybamm_simulates_the_same_voltage_and_soc(tmp_path):
    module, time = exported(tmp_path), np.arange(1800.0)
    theirs = simulation(module["get_parameter_values"](0.9, self_heating=False)).solve([0, 1800])
    inputs = {"time": time, "current": 2.9, "temperature": 25.0}
    ours = Simulation("parts/two_rc", "panasonic-18650pf", {"soc0": 0.9}).run(inputs)
    assert ours["voltage"] == pytest.approx(theirs["Voltage [V]"](time), abs=3e-4)
    assert ours["soc"] == pytest.approx(module["to_soc"](theirs["SoC"](time)), abs=1e-5)


@pytest.mark.parametrize("name", shipped_cells())
def test_a_slow_discharge_and_a_full_charge_both_finish(tmp_path, name):
    cell, parameters = load_cell(name), exported(tmp_path, name)["get_parameter_values"](0.9)
    low, high = cell.values["cut_off_voltage"], cell.values["full_voltage"]
    assert [parameters[f"{end} voltage cut-off [V]"] for end in ("Lower", "Upper")] == [low, high]
    steps = (
        f"Discharge at C/20 until {low} V",
        f"Charge at C/2 until {high} V",
        f"Hold at {high} V until {cell.capacity / 50} A",
    )
    solution = simulation(parameters, experiment=pybamm.Experiment([steps])).solve()
    discharge, _, hold = solution.cycles[0].steps
    assert discharge["Voltage [V]"].entries[-1] == pytest.approx(low, abs=1e-3)
    assert hold["Current [A]"].entries[-1] == pytest.approx(-cell.capacity / 50, rel=1e-2)


def test_a_charge_efficiency_is_not_dropped_without_a_word(tmp_path):
    with pytest.warns(CellwireWarning, match="no charge efficiency.*0.98"):
        exported(tmp_path, load_cell("samsung-20r").replace({"charge_efficiency": 0.98}))
