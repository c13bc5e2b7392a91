"""A cell's values: those that were written, and what follows from them for those that were not."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...blocks.core.curves import NOMINAL_POINT, Curve, Table, look_up, nominal

Rule = Callable[["CellValues"], Any]

_NEGLIGIBLE = 1e-3
"""An absent RC pair, as a share of r0. It is not 0, because filters estimate resistances in log space."""
_LINEAR = 1000.0
"""A Tafel voltage so high that resistance does not depend on current."""


class CellValues(Mapping[str, Any]):
    """Values by dotted name. Fallbacks are worked out when read, so they follow any change."""

    def __init__(self, written: Mapping[str, Any]) -> None:
        self.written = dict(written)

    def __getitem__(self, key: str) -> Any:
        return self.written[key] if key in self.written else FALLBACKS[key](self)

    def __contains__(self, key: object) -> bool:
        return key in self.written or key in FALLBACKS

    def __iter__(self) -> Iterator[str]:
        return iter({**self.written, **dict.fromkeys(FALLBACKS)})

    def __len__(self) -> int:
        return len(self.written.keys() | FALLBACKS.keys())

    def changed(self, changes: Mapping[str, Any]) -> CellValues:
        """A copy with other values. A new capacitance replaces its pair's time constant, and the reverse."""
        stale = {OTHER_FORM[key] for key in changes if key in OTHER_FORM}
        return CellValues({**{k: v for k, v in self.written.items() if k not in stale}, **changes})


def sources_of(keys: Iterable[str], written: Mapping[str, Any]) -> set[str]:
    """These keys, and all those from which their values follow."""
    found = set[str]()

    class Watched(CellValues):
        def __getitem__(self, key: str) -> Any:
            found.add(key)
            return super().__getitem__(key)

    for key in keys:
        Watched(written)[key]
    return found


def on_grid(quantity: Any, axes: Mapping[str, Any]) -> Any:
    """A number's or curve's values at every point of a grid."""
    point = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    return look_up(quantity, point) + np.zeros([len(points) for points in axes.values()])


def _product(first: Any, second: Any) -> Any:
    if not (isinstance(first, Curve) and isinstance(second, Curve)):
        return first * second
    axes = {
        name: sorted({*first.axes.get(name, ()), *second.axes.get(name, ())})
        for name in {**first.axes, **second.axes}
    }
    return Table(on_grid(first, axes) * on_grid(second, axes), **axes)


def _same_as(key: str) -> Rule:
    return lambda values: values[key]


def _always(value: float) -> Rule:
    return lambda _: value


def _pair(section: str, number: int, resistance: Rule, time_constant: Rule) -> dict[str, Rule]:
    """An RC pair may be written with its time constant or with its capacitance."""
    r, tau, c = (f"{section}{name}{number}" for name in ("r", "tau", "c"))

    def capacitance(values: CellValues) -> Any:
        return nominal(values[tau]) / (nominal(values[r]) + 1e-30)

    return {
        r: resistance,
        tau: lambda values: _product(values[r], values[c]) if c in values.written else time_constant(values),
        c: capacitance,
    }


def _absorbing(key: str, *others: str) -> Rule:
    """A resistance, scaled up to stand for others that a simpler circuit lacks."""

    def rule(values: CellValues) -> Any:
        return values[key] * (1 + sum(nominal(values[k]) for k in others) / (nominal(values[key]) + 1e-30))

    return rule


def _negligible(values: CellValues) -> Any:
    return _NEGLIGIBLE * nominal(values["r0"])


def _blended_time(values: CellValues) -> Any:
    r1, r2, tau1, tau2 = (nominal(values[key]) for key in ("r1", "r2", "tau1", "tau2"))
    return tau1 * (tau2 / tau1) ** (r2 / (r1 + r2 + 1e-30))


def _fitted_current(sign: int, rate: float) -> Rule:
    """The largest current of this sign in the logs of the fit, or else so many C."""

    def rule(values: CellValues) -> Any:
        largest = max(sign * current for current in values.written.get("valid.current", [0.0]))
        return largest if largest > 0 else rate * nominal(values["capacity"])

    return rule


def _errors(section: str, factor: float = 1.0) -> dict[str, Rule]:
    return {
        f"{section}.error_at_rest": lambda values: values["error_at_rest"] * factor,
        f"{section}.error_per_volt": lambda values: values["error_per_volt"] * factor,
    }


def _as_two_rc(section: str, source: str = "") -> dict[str, Rule]:
    return {
        f"{section}.r0": _same_as(f"{source}r0"),
        **_pair(f"{section}.", 1, _same_as(f"{source}r1"), _same_as(f"{source}tau1")),
        **_pair(f"{section}.", 2, _same_as(f"{source}r2"), _same_as(f"{source}tau2")),
    }


_AS_FULL_CELL = (
    "ocv",
    "tafel0",
    "tafel1",
    "diffusion_depth",
    "diffusion_time",
    "hysteresis",
    "hysteresis_rate",
)

OCV_CURVES = ("polynomial", "mean", "fused", "low_current", "incremental")

FALLBACKS: dict[str, Rule] = {
    "charge_efficiency": _always(1.0),
    **_pair("", 1, _negligible, _always(10.0)),
    **_pair("", 2, _negligible, lambda values: 10 * nominal(values["tau1"])),
    **_pair("", 3, _negligible, lambda values: 10 * nominal(values["tau2"])),
    "voltage_noise": _always(0.002),
    "error_at_rest": _always(0.015),
    "error_per_volt": _always(0.2),
    "error_time": _always(100.0),
    "sustained_current": lambda values: 100 * nominal(values["capacity"]),
    "rint.r0": _absorbing("r0", "r1", "r2"),
    **_errors("rint", 2.0),
    "one_rc.r0": _same_as("r0"),
    **_pair("one_rc.", 1, _absorbing("r1", "r2"), _blended_time),
    **_errors("one_rc", 1.25),
    **_as_two_rc("three_rc"),
    **_pair("three_rc.", 3, _same_as("r3"), _same_as("tau3")),
    **_errors("three_rc"),
    "full_cell.ocv": _same_as("ocv"),
    **_as_two_rc("full_cell"),
    "full_cell.tafel0": _always(_LINEAR),
    "full_cell.tafel1": _always(_LINEAR),
    "full_cell.diffusion_depth": _always(0.0),
    "full_cell.diffusion_time": _always(300.0),
    "full_cell.hysteresis": _always(0.0),
    "full_cell.hysteresis_rate": _always(50.0),
    **_errors("full_cell"),
    **{f"all_day.{name}": _same_as(f"full_cell.{name}") for name in _AS_FULL_CELL},
    **_as_two_rc("all_day", "full_cell."),
    "all_day.charge_ratio": _always(1.0),
    "all_day.slow_charge_ratio": _always(1.0),
    # Another model's errors were measured under discharge alone, or were guessed.
    "all_day.error_at_rest": lambda values: values["full_cell.error_at_rest"] * 1.5,
    "all_day.error_per_volt": lambda values: values["full_cell.error_per_volt"] * 1.5,
    "all_day.error_per_volt_in_charge": _always(0.5),
    "full_voltage": lambda values: look_up(values["all_day.ocv"], {**NOMINAL_POINT, "soc": 1.0}) + 0.02,
    "cut_off_voltage": lambda values: look_up(values["all_day.ocv"], {**NOMINAL_POINT, "soc": 0.0}),
    "max_discharge_current": _fitted_current(1, 3.0),
    "max_charge_current": _fitted_current(-1, 1.0),
    "taper_time": _always(600.0),
    **{f"curves.{name}": _same_as("ocv") for name in OCV_CURVES},
    "curves.hysteresis": _same_as("full_cell.hysteresis"),
    "genetic.r0": lambda values: nominal(values["r0"]),
    **_pair("genetic.", 1, lambda values: nominal(values["r1"]), lambda values: nominal(values["tau1"])),
    **_pair("genetic.", 2, lambda values: nominal(values["r2"]), lambda values: nominal(values["tau2"])),
    "usable_capacity": _same_as("capacity"),
    # Those of a cylindrical cell in moving air, scaled by size.
    "thermal.heat_capacity": lambda values: 17.0 * nominal(values["capacity"]),
    "thermal.thermal_resistance": lambda values: 20.0 * nominal(values["capacity"]) ** (-2 / 3),
}

_CAPACITANCES = {key.replace("tau", "c"): key for key in FALLBACKS if "tau" in key}
OTHER_FORM = {**_CAPACITANCES, **{tau: c for c, tau in _CAPACITANCES.items()}}
"""For each capacitance its time constant, and for each time constant its capacitance."""
