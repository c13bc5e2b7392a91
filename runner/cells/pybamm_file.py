"""A cell as a parameter set for PyBaMM's Thevenin model."""

from __future__ import annotations

import pprint
from typing import Any

import numpy as np

from ...blocks.core.curves import NOMINAL_POINT, Curve, Table, look_up, nominal
from ..errors import warn
from ..files.output import PathLike, check_output, whole_file
from .cell import Cell
from .grids import on_grid
from .reader import load_cell

_HEADROOM, _FURTHEST = 0.1, 0.5
"""The SOC range ends where the OCV is so many volts past a cut-off, which is sought so far past 0 and 1."""

_TEMPLATE = '''"""A two-RC cell for PyBaMM, written by Cellwire.

model = pybamm.equivalent_circuit.Thevenin(options={{"number of rc elements": 2}})
values = pybamm.ParameterValues(get_parameter_values(soc0=0.9))
simulation = pybamm.Simulation(model, parameter_values=values)

PyBaMM stops at a SoC of 0 or 1, and a cell goes past both before it reaches its cut-off voltages. So
PyBaMM's SoC spans SOC_RANGE here, and its "Cell capacity" is that span. to_soc and from_soc convert.
End an experiment's step at a current in amperes: PyBaMM reckons "until C/50" from that larger capacity.
"""

import numpy as np
import pybamm

NUMBERS = {numbers}

SOC_RANGE = {span}

# PyBaMM's OCV depends on SOC alone. This is the curve at {temperature:g} degC.
OCV = {ocv}

TABLES = {tables}


def to_soc(pybamm_soc):
    """The SOC as Cellwire counts it, by the rated capacity."""
    return SOC_RANGE[0] + pybamm_soc * (SOC_RANGE[1] - SOC_RANGE[0])


def from_soc(soc):
    return (soc - SOC_RANGE[0]) / (SOC_RANGE[1] - SOC_RANGE[0])


def look_up(table, **signals):
    """Linear interpolation, which is constant past the ends of an axis."""
    if not isinstance(table, dict):
        return pybamm.Scalar(table)
    axes = {{name: np.array(points) for name, points in table.items() if name != "values"}}
    held = [pybamm.minimum(pybamm.maximum(signals[name], x[0]), x[-1]) for name, x in axes.items()]
    return pybamm.Interpolant(list(axes.values()), np.array(table["values"]), held)


def resistance(key):
    return lambda celsius, amperes, x: look_up(
        TABLES[key], soc=to_soc(x), temperature=celsius, current=amperes
    )


def capacitance(pair):
    return lambda *conditions: resistance(f"tau{{pair}}")(*conditions) / resistance(f"r{{pair}}")(*conditions)


def get_parameter_values(soc0=0.5, self_heating=True):
    """Without self-heating the cell stays at its initial temperature, as Cellwire's does at a given one."""
    return {{
        **NUMBERS,
        **({{}} if self_heating else {{"Cell thermal mass [J/K]": 1e12}}),
        "Initial SoC": from_soc(soc0),
        "Open-circuit voltage [V]": lambda x: pybamm.Interpolant(*map(np.array, OCV), to_soc(x)),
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
    empty = look_up(values["two_rc.ocv"], {**NOMINAL_POINT, "soc": 0.0})
    lowest, highest = (
        float(nominal(v)) for v in (values.get("cut_off_voltage", 0.9 * empty), values["full_voltage"])
    )
    soc, ocv = _whole_ocv(values["two_rc.ocv"], temperature, lowest - _HEADROOM, highest + _HEADROOM)
    span = float(soc[0]), float(soc[-1])
    if (efficiency := float(nominal(values["charge_efficiency"]))) != 1:
        warn(
            f"PyBaMM's model has no charge efficiency, so it counts a charge in full, not by {efficiency:g}."
        )
    if isinstance(values["capacity"], Curve):
        warn(f"PyBaMM's model has one capacity, so it gets the nominal {cell.capacity:g} Ah.")
    numbers = {
        "Cell capacity [A.h]": cell.capacity * (span[1] - span[0]),
        "Nominal cell capacity [A.h]": cell.capacity,
        "Current function [A]": cell.capacity,
        "Initial temperature [K]": kelvin,
        "Ambient temperature [K]": kelvin,
        "Upper voltage cut-off [V]": highest,
        "Lower voltage cut-off [V]": lowest,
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
        span=span,
        numbers=_literal({name: float(value) for name, value in numbers.items()}),
        ocv=_literal([soc.tolist(), ocv.tolist()]),
        tables=_literal({key: _table(values[f"two_rc.{key}"]) for key in ("r0", "r1", "r2", "tau1", "tau2")}),
    )
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _whole_ocv(curve: Curve, temperature: float, lowest: float, highest: float) -> tuple[Any, Any]:
    """The curve's points, with its ends carried straight on to these voltages, as the ocv block does.

    An end that is too flat to get there was not measured so far, so the cell ends with the curve.
    """

    def at(soc: Any) -> Any:
        return look_up(curve, {**NOMINAL_POINT, "soc": soc, "temperature": temperature}, ("soc",))

    soc = np.array(curve.axes["soc"]) if isinstance(curve, Table) else np.linspace(0, 1, 101).round(2)
    further = np.linspace(0, _FURTHEST, 101)[1:]
    below, above = min(soc[0], 0) - further, max(soc[-1], 1) + further
    ends = [[*below[at(below) <= lowest], below[0]][0], [*above[at(above) >= highest], above[0]][0]]
    soc = np.array([ends[0], *soc, ends[1]]).round(6)
    first, *inner, last = at(soc)
    return soc, np.round([min(first, lowest), *inner, max(last, highest)], 6)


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
