"""A cell from a BPX file, by a fit to tests that are simulated on its electrochemical model."""

from __future__ import annotations

import copy
import dataclasses
import importlib.util
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..cells import Cell
from ..errors import CellwireError
from ..files.output import PathLike
from ..logs import Log
from .borrowed.errors import Mismatch
from .fitting import fit_cell
from .plan.planning import Plan, plan_tests
from .plan.virtual_cycler import VirtualCycler
from .report.result import CellFit

REAL_CELL = Mismatch(volts=0.015, soc=0.015, knee=0.05, resistance=0.25)
"""The simulated tests fit far better than the model matches the cell that it describes."""
_TEMPERATURES = (0.0, 45.0)
_END_RATE = 1 / 50
"""BPX counts SOC 1 at rest on the upper cut-off, so each charge tapers until it is nearly there."""
_SIMULATING = 0.4
"""Simulating the tests takes this share of the progress bar."""
_FUNCTIONS = {"x", "exp", "tanh", "cosh"}
_ELECTRODES = ("Negative electrode", "Positive electrode")
_HEAT_CAPACITY = "Specific heat capacity [J.K-1.kg-1]"
_CAPACITY = "Nominal cell capacity [A.h]"
_NUMBER = r"(?<![\w.])(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_LARGEST = 50_000_000


def is_bpx(path: PathLike) -> bool:
    """Whether this is a BPX file, even a damaged one, and not a log in JSON."""
    file = Path(path)
    if file.suffix.lower() != ".json" or not file.is_file() or file.stat().st_size > _LARGEST:
        return False
    return bool(re.search(rb'"(BPX|Parameterisation)"\s*:', file.read_bytes()))


def nominal_capacity(path: PathLike) -> float:
    """The Ah that a BPX file states."""
    cell = _read(Path(path))["Parameterisation"].get("Cell")
    capacity = cell.get(_CAPACITY) if isinstance(cell, dict) else None
    if not isinstance(capacity, int | float) or not capacity > 0:
        raise CellwireError(f"{path} needs a positive '{_CAPACITY}' in its section 'Cell', not {capacity!r}.")
    return float(capacity)


def fit_bpx(
    path: PathLike,
    capacity: float | None = None,
    *,
    progress: Callable[[float, str], None] | None = None,
    **options: Any,
) -> CellFit:
    """Simulate the tests of ``plan_tests`` in PyBaMM, from 0 to 45 °C, and fit them.

    Args:
        capacity: The Ah that SOC is counted with. By default, the file's nominal capacity.
        options: Those of ``fit_cell``, such as ``name`` and ``model``.
    """
    report = progress or (lambda *_: None)
    report(0.0, "Reading the BPX file")
    plan, cycler = _laboratory(Path(path), nominal_capacity(path) if capacity is None else capacity)
    tests, logs = [test for test in plan.tests if not test.is_check], list[Log]()
    for done, test in enumerate(tests):
        report(_SIMULATING * done / len(tests), f"Simulating {test.name}")
        logs.append(cycler.run(plan, test).with_reference(plan.capacity, 1.0))
    fit = fit_cell(
        logs[1:],  # The first only fills the cell.
        plan.capacity,
        progress=lambda done, label: report(_SIMULATING + (1 - _SIMULATING) * done, label),
        **options,
    )
    values = {
        "description": f"Fitted to tests that were simulated from {Path(path).name}, and to no measurement",
        **fit.cell.written,
        **REAL_CELL.errors(fit.cell.values),
        "full_voltage": plan.full_voltage,
        "cut_off_voltage": plan.cut_off,
    }
    del values["voltage_noise"]  # A simulation has none.
    advice = "a measured drive cycle from full to the cut-off. All these logs are simulated."
    return dataclasses.replace(fit, cell=Cell(fit.cell.name, values), next_test=advice)


def _laboratory(path: Path, capacity: float) -> tuple[Plan, VirtualCycler]:
    data = _read(path)
    if not all(map(importlib.util.find_spec, ("bpx", "pybamm"))):
        raise CellwireError(f"{path} is a BPX file. To simulate its cell: pip install 'cellwire[bpx]'.")
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")  # Or it stops to ask for consent.
    import pybamm

    electrodes = [data["Parameterisation"].get(name, {}) for name in _ELECTRODES]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about the file's version, and about values we replace.
            model = data["Header"]["Model"] if data["Header"]["Model"] in ("SPM", "SPMe") else "DFN"
            phases = tuple(str(len(electrode.get("Particle", [0]))) for electrode in electrodes)
            parameters = pybamm.ParameterValues.create_from_bpx_obj(_completed(data))
            cycler = VirtualCycler(parameters, model, {"particle phases": phases})
    except Exception as error:  # The two libraries raise many kinds, and the file is the cause of each.
        raise CellwireError(f"{path} is not a BPX file that PyBaMM can simulate: {_cause(error)}") from None
    plan = plan_tests(
        capacity,
        full_voltage=float(parameters["Upper voltage cut-off [V]"]),
        cut_off=float(parameters["Lower voltage cut-off [V]"]),
        temperatures=_TEMPERATURES,
        end_current=_END_RATE * capacity,
    )
    return plan, cycler


def _completed(data: dict[str, Any]) -> dict[str, Any]:
    """The data with values that BPX leaves optional and PyBaMM demands. None of them changes the voltage."""
    header, sections = data["Header"], copy.deepcopy(data["Parameterisation"])
    thermal = ("External surface area [m2]", "Volume [m3]", "Density [kg.m-3]", _HEAT_CAPACITY)
    sections["Cell"] = {**dict.fromkeys(thermal, 1.0), **sections["Cell"]}
    for name in _ELECTRODES:
        for particle in sections[name].get("Particle", {name: sections[name]}).values():
            particle.setdefault("Entropic change coefficient [V.K-1]", 0.0)
    if header["Model"] == "SPM" and "Electrolyte" not in sections:
        pores = {"Porosity": 0.1, "Transport efficiency": 0.1}
        conducting = {"Conductivity [S.m-1]": 1.0}
        liquid = {"Cation transference number": 0.3, "Diffusivity [m2.s-1]": 1e-10, **conducting}
        sections |= {"Electrolyte": liquid, "Separator": {"Thickness [m]": 2e-5, **pores}}
        sections |= {name: {**pores, **conducting, **sections[name]} for name in _ELECTRODES}
        header = {**header, "Model": "DFN"}
    return {**data, "Header": header, "Parameterisation": sections}


def _read(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise CellwireError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise CellwireError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(data, dict) or not isinstance(data.get("Parameterisation"), dict):
        raise CellwireError(f"{path} is not a BPX file: it has no section 'Parameterisation'.")
    # The library runs each formula as Python, so one that names anything else could run any code.
    for key, formula in _formulas(data["Parameterisation"]):
        names = set(re.findall(r"[^\W\d]\w*", re.sub(_NUMBER, "", formula)))
        if strange := names - _FUNCTIONS:
            raise CellwireError(
                f"{path}: '{key}' names '{min(strange)}', but a formula has only x, exp, tanh and cosh."
            )
    return data


def _formulas(section: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _formulas(value)
        elif isinstance(value, str) and key != "description":
            yield key, value


def _cause(error: Exception) -> str:
    """Pydantic's own text has a paragraph and a link for each mistake."""
    if isinstance(error, KeyError):
        return f"it lacks {error}."
    if not callable(mistakes := getattr(error, "errors", None)):
        return f"{type(error).__name__}: {error}"
    return "; ".join(f"{' > '.join(map(str, item['loc']))}: {item['msg']}" for item in mistakes()[:3]) + "."
