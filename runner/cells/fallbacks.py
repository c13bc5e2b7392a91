"""How each value that a cell file leaves out follows from those that it has."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...blocks.core.curves import NOMINAL_POINT, Curve, Table, look_up, nominal
from . import reduction
from .current_limits import allowed_current, shown_current
from .grids import tabulated

Rule = Callable[[Any], Any]
"""A value, from the cell's ``CellValues``."""

_NEGLIGIBLE = 1e-3
"""An absent RC pair, as a share of r0. It is not 0, because filters estimate resistances in log space."""
_LINEAR = 1000.0
"""A Tafel voltage so high that resistance does not depend on current."""


def _product(first: Any, second: Any) -> Any:
    if not (isinstance(first, Curve) and isinstance(second, Curve)):
        return first * second
    return tabulated(lambda point: look_up(first, point) * look_up(second, point), first, second)


def _same_as(key: str) -> Rule:
    return lambda values: values[key]


def _always(value: Any) -> Rule:
    return lambda _: value


def _pair(section: str, number: int, resistance: Rule, time_constant: Rule) -> dict[str, Rule]:
    """An RC pair may be written with its time constant or with its capacitance."""
    r, tau, c = (f"{section}{name}{number}" for name in ("r", "tau", "c"))

    def capacitance(values: Any) -> Any:
        return nominal(values[tau]) / (nominal(values[r]) + 1e-30)

    return {
        r: resistance,
        tau: lambda values: _product(values[r], values[c]) if c in values.written else time_constant(values),
        c: capacitance,
    }


def _absorbing(key: str, *others: str) -> Rule:
    """A resistance, scaled up to stand for others that a simpler circuit lacks."""

    def rule(values: Any) -> Any:
        return values[key] * (1 + sum(nominal(values[k]) for k in others) / (nominal(values[key]) + 1e-30))

    return rule


def _negligible(values: Any) -> Any:
    return _NEGLIGIBLE * nominal(values["r0"])


def _blended_time(values: Any) -> Any:
    r1, r2, tau1, tau2 = (nominal(values[f"two_rc.{key}"]) for key in ("r1", "r2", "tau1", "tau2"))
    return tau1 * (tau2 / tau1) ** (r2 / (r1 + r2 + 1e-30))


def _fitted_current(sign: int, rate: float) -> Rule:
    """The largest current of this sign in the logs of the fit, or else so many C."""

    def rule(values: Any) -> Any:
        largest = max(sign * current for current in values.written.get("valid.current", [0.0]))
        return largest if largest > 0 else rate * nominal(values["capacity"])

    return rule


def _scaled(key: str, factor: float) -> Rule:
    return lambda values: values[key] * factor


def _nominal(key: str) -> Rule:
    return lambda values: nominal(values[key])


def _errors(section: str, source: str, factor: float = 1.0) -> dict[str, Rule]:
    return {section + key: _scaled(source + key, factor) for key in _ERROR_KEYS}


def _circuit(section: str, source: str) -> dict[str, Rule]:
    return {
        f"{section}r0": _same_as(f"{source}r0"),
        **_pair(section, 1, _same_as(f"{source}r1"), _same_as(f"{source}tau1")),
        **_pair(section, 2, _same_as(f"{source}r2"), _same_as(f"{source}tau2")),
    }


def _copied(section: str, source: str, keys: Mapping[str, Any] | tuple[str, ...]) -> dict[str, Rule]:
    return {section + key: _same_as(source + key) for key in keys}


def _constants(section: str, numbers: Mapping[str, Any]) -> dict[str, Rule]:
    return {section + key: _always(number) for key, number in numbers.items()}


_ERROR_KEYS = ("error_at_rest", "error_per_volt")
_NONLINEAR = {
    "tafel0": _LINEAR,
    "tafel1": _LINEAR,
    "diffusion_depth": 0.0,
    "diffusion_time": 300.0,
    "hysteresis": 0.0,
    "hysteresis_rate": 50.0,
}
_IN_CHARGE = {"charge_ratio": 1.0, "slow_charge_ratio": 1.0, "error_per_volt_in_charge": 0.5}
_HEALTH = [0.4, 0.6, 0.8, 1.0, 1.2]
_TYPICAL_AGEING = {
    "ocv": 0.0,
    "resistance": Table([2.5, 1.75, 1.3, 1.0, 1.0], health=_HEALTH),
    # The knee moves most.
    "error": Table(
        np.outer([4, 1.5, 1, 1], [0.07, 0.05, 0.03, 0, 0.02]), soc=[0, 0.1, 0.3, 1], health=_HEALTH
    ),
    "resistance_spread": Table([0.5, 0.4, 0.3, 0.1, 0.2], health=_HEALTH),
    "capacity_spread": Table([0.15, 0.12, 0.08, 0.015, 0.04], health=_HEALTH),
    "fade_per_cycle": 5e-4,
}
"""The path of a cell with no life test: the same curve on less capacity, with more resistance and error."""

CIRCUIT_KEYS = ("ocv", "r0", "r1", "tau1", "c1", "r2", "tau2", "c2", *_ERROR_KEYS)
MODEL_KEYS = (*CIRCUIT_KEYS, *_NONLINEAR, *_IN_CHARGE)
OCV_CURVES = ("polynomial", "mean", "fused", "low_current", "incremental")

_SHARED: dict[str, Rule] = {
    "charge_efficiency": _always(1.0),
    **_pair("", 1, _negligible, _always(10.0)),
    **_pair("", 2, _negligible, lambda values: 10 * nominal(values["tau1"])),
    **_pair(
        "",
        3,
        lambda values: _NEGLIGIBLE * nominal(values["two_rc.r0"]),
        lambda values: 10 * nominal(values["two_rc.tau2"]),
    ),
    "voltage_noise": _always(0.002),
    "error_time": _always(100.0),
    "sustained_current": lambda values: 100 * nominal(values["capacity"]),
    "rint.r0": _absorbing("two_rc.r0", "two_rc.r1", "two_rc.r2"),
    **_errors("rint.", "two_rc.", 2.0),
    "one_rc.r0": _same_as("two_rc.r0"),
    **_pair("one_rc.", 1, _absorbing("two_rc.r1", "two_rc.r2"), _blended_time),
    **_errors("one_rc.", "two_rc.", 1.25),
    **_circuit("three_rc.", "two_rc."),
    **_pair("three_rc.", 3, _same_as("r3"), _same_as("tau3")),
    **_errors("three_rc.", "two_rc."),
    "full_cell.ocv": _same_as("ocv"),
    **_circuit("full_cell.", ""),
    **_errors("full_cell.", ""),
    "full_voltage": lambda values: look_up(values["all_day.ocv"], {**NOMINAL_POINT, "soc": 1.0}) + 0.02,
    "cut_off_voltage": lambda values: look_up(values["all_day.ocv"], {**NOMINAL_POINT, "soc": 0.0}),
    "shown.cut_off_voltage": lambda values: values.written.get("cut_off_voltage", 0.0),
    "max_discharge_current": _fitted_current(1, 3.0),
    "max_charge_current": _fitted_current(-1, 1.0),
    "allowed.discharge_current": lambda values: allowed_current(values, "discharge"),
    "allowed.charge_current": lambda values: allowed_current(values, "charge"),
    "shown.discharge_current": lambda values: shown_current(values, "discharge"),
    "shown.charge_current": lambda values: shown_current(values, "charge"),
    "taper_time": _always(600.0),
    **{f"curves.{name}": _same_as("two_rc.ocv") for name in OCV_CURVES},
    "curves.hysteresis": _same_as("full_cell.hysteresis"),
    "genetic.r0": _nominal("two_rc.r0"),
    **_pair("genetic.", 1, _nominal("two_rc.r1"), _nominal("two_rc.tau1")),
    **_pair("genetic.", 2, _nominal("two_rc.r2"), _nominal("two_rc.tau2")),
    "usable_capacity": _same_as("capacity"),
    "reference_temperature": _always(25.0),
    "reference_current": _nominal("capacity"),
    **_constants("ageing.", _TYPICAL_AGEING),
    # Those of a cylindrical cell in moving air, scaled by size.
    "thermal.heat_capacity": lambda values: 17.0 * nominal(values["capacity"]),
    "thermal.thermal_resistance": lambda values: 20.0 * nominal(values["capacity"]) ** (-2 / 3),
}

_FORMAT_1: dict[str, Rule] = {
    "error_at_rest": _always(0.015),
    "error_per_volt": _always(0.2),
    **_circuit("two_rc.", ""),
    **_copied("two_rc.", "", ("ocv", "c1", "c2", *_ERROR_KEYS)),
    **_constants("full_cell.", _NONLINEAR),
    **_copied("all_day.", "full_cell.", ("ocv", *_NONLINEAR)),
    **_circuit("all_day.", "full_cell."),
    **_constants("all_day.", _IN_CHARGE),
    # Another model's errors were measured under discharge alone, or were guessed.
    **_errors("all_day.", "full_cell.", 1.5),
}

_FORMAT_2: dict[str, Rule] = {
    "error_at_rest": _always(0.0225),
    "error_per_volt": _always(0.3),
    **_constants("", _NONLINEAR | _IN_CHARGE),
    **_circuit("all_day.", ""),
    **_copied("all_day.", "", ("ocv", "c1", "c2", *_ERROR_KEYS, *_NONLINEAR, *_IN_CHARGE)),
    **_copied("full_cell.", "", _NONLINEAR),
    "two_rc.ocv": reduction.ocv,
    "two_rc.r0": lambda values: reduction.fast_resistance(values, 0),
    **_pair("two_rc.", 1, lambda values: reduction.fast_resistance(values, 1), _same_as("tau1")),
    **_pair("two_rc.", 2, reduction.slow_resistance, reduction.slow_time),
    "two_rc.error_at_rest": reduction.error_at_rest,
    "two_rc.error_per_volt": _same_as("error_per_volt"),
}

FALLBACKS = {1: _SHARED | _FORMAT_1, 2: _SHARED | _FORMAT_2}
"""For each format of cell file, the rule for each key."""

_CAPACITANCES = {key.replace("tau", "c"): key for key in FALLBACKS[2] if "tau" in key}
OTHER_FORM = {**_CAPACITANCES, **{tau: c for c, tau in _CAPACITANCES.items()}}
"""For each capacitance its time constant, and for each time constant its capacitance."""
