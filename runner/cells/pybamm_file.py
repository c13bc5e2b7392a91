"""A cell as a parameter set for PyBaMM's Thevenin model."""

from __future__ import annotations

import pprint
from typing import Any

import numpy as np

from ...blocks.core.curves import Table, nominal
from ..files.output import PathLike, check_output, whole_file
from .cell import Cell
from .reader import load_cell
from .values import on_grid

_TEMPLATE = '''"""A two-RC cell for PyBaMM, written by Cellwire.

model = pybamm.equivalent_circuit.Thevenin(options={{"number of rc elements": 2}})
simulation = pybamm.Simulation(model, parameter_values=pybamm.ParameterValues(get_parameter_values()))
"""

import numpy as np
import pybamm

NUMBERS = {numbers}

# PyBaMM's OCV depends on SOC alone. This is the curve at {temperature:g} degC.
OCV = {ocv}

TABLES = {tables}


def look_up(table, **signals):
    """Linear interpolation, which is constant past the ends of an axis."""
    if not isinstance(table, dict):
        return pybamm.Scalar(table)
    axes = {{name: np.array(points) for name, points in table.items() if name != "values"}}
    held = [pybamm.minimum(pybamm.maximum(signals[name], x[0]), x[-1]) for name, x in axes.items()]
    return pybamm.Interpolant(list(axes.values()), np.array(table["values"]), held)


def resistance(key):
    return lambda T_cell, current, soc: look_up(TABLES[key], soc=soc, temperature=T_cell, current=current)


def capacitance(pair):
    return lambda *conditions: resistance(f"tau{{pair}}")(*conditions) / resistance(f"r{{pair}}")(*conditions)


def get_parameter_values():
    return {{
        **NUMBERS,
        "Open-circuit voltage [V]": lambda soc: pybamm.Interpolant(np.array(OCV[0]), np.array(OCV[1]), soc),
        "R0 [Ohm]": resistance("r0"),
        "R1 [Ohm]": resistance("r1"),
        "R2 [Ohm]": resistance("r2"),
        "C1 [F]": capacitance(1),
        "C2 [F]": capacitance(2),
    }}
'''


def write_pybamm(cell: PathLike | Cell, path: PathLike, temperature: float = 25.0) -> None:
    """Write a Python module with ``get_parameter_values()``, as PyBaMM's own sets have."""
    cell = load_cell(cell)
    check_output(path, [cell.path], suffixes=[".py"])
    values, kelvin = cell.values, temperature + 273.15
    curve = values["ocv"]
    soc = np.array(curve.axes["soc"]) if isinstance(curve, Table) else np.linspace(0, 1, 101).round(2)
    ocv = on_grid(curve, {"soc": soc, "temperature": [temperature]}).ravel().round(6)
    numbers = {
        "Cell capacity [A.h]": cell.capacity,
        "Nominal cell capacity [A.h]": cell.capacity,
        "Current function [A]": cell.capacity,
        "Initial SoC": 0.5,
        "Initial temperature [K]": kelvin,
        "Ambient temperature [K]": kelvin,
        "Upper voltage cut-off [V]": round(1.02 * ocv[-1], 2),
        "Lower voltage cut-off [V]": values.get("cut_off_voltage", round(0.9 * ocv[0], 2)),
        "Entropic change [V/K]": 0.0,
        "Element-1 initial overpotential [V]": 0.0,
        "Element-2 initial overpotential [V]": 0.0,
        "Cell thermal mass [J/K]": values["thermal.heat_capacity"],
        "Cell-jig heat transfer coefficient [W/K]": 1 / values["thermal.thermal_resistance"],
        # The jig stays at the ambient temperature, so that the cell is one thermal mass.
        "Jig thermal mass [J/K]": 1e6,
        "Jig-air heat transfer coefficient [W/K]": 1e6,
    }
    text = _TEMPLATE.format(
        temperature=temperature,
        numbers=_literal({name: float(value) for name, value in numbers.items()}),
        ocv=_literal([soc.tolist(), ocv.tolist()]),
        tables=_literal({key: _table(values[key]) for key in ("r0", "r1", "r2", "tau1", "tau2")}),
    )
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _table(value: Any) -> Any:
    """PyBaMM cannot interpolate along an axis of one point, nor divide by a resistance of 0."""
    axes = {name: points for name, points in getattr(value, "axes", {}).items() if len(points) > 1}
    if not axes:
        return max(float(nominal(value)), 1e-12)
    if not isinstance(value, Table):
        axes = {"soc": np.linspace(0, 1, 101).round(2).tolist()}
    grid = on_grid(value, {**value.axes, **axes}).squeeze()
    return Table(np.maximum(grid, 1e-12), **axes).to_data()


def _literal(data: Any) -> str:
    return pprint.pformat(data, width=110, compact=True, sort_dicts=False)
