import runpy

import numpy as np
import pybamm
import pytest

from cellwire.runner import Simulation, load_cell
from cellwire.runner.cells import write_pybamm


def exported(tmp_path):
    write_pybamm("panasonic-18650pf", tmp_path / "cell.py")
    return runpy.run_path(str(tmp_path / "cell.py"))["get_parameter_values"]()


def test_the_functions_give_the_cells_values(tmp_path):
    """PyBaMM's functions take °C, A and SOC in that order."""
    found, values = exported(tmp_path), load_cell("panasonic-18650pf").values

    def evaluated(name, *point):
        return np.ravel(found[name](*map(pybamm.Scalar, point)).evaluate())[0]

    r0 = values["r0"].at({"soc": 0.33, "temperature": 60})
    assert evaluated("R0 [Ohm]", 60.0, 2.0, 0.33) == pytest.approx(r0)
    assert evaluated("C2 [F]", 25.0, 0.0, 0.5) == pytest.approx(values["c2"])
    assert evaluated("Open-circuit voltage [V]", 0.5) == pytest.approx(values["ocv"].nominal())


def test_pybamm_simulates_the_same_voltage(tmp_path):
    parameters = {**exported(tmp_path), "Initial SoC": 0.9, "Cell thermal mass [J/K]": 1e12}
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
    time = np.arange(1800.0)
    theirs = pybamm.Simulation(model, parameter_values=pybamm.ParameterValues(parameters)).solve([0, 1800])
    inputs = {"time": time, "current": np.full(1800, 2.9), "temperature": np.full(1800, 25.0)}
    ours = Simulation("parts/two_rc", "panasonic-18650pf", {"soc0": 0.9}).run(inputs)
    assert ours["voltage"] == pytest.approx(theirs["Voltage [V]"](time), abs=3e-4)
