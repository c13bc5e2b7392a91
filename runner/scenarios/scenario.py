"""Scenario files: the faults that are added to a log before an estimator gets it, and what is then scored."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...blocks.core.declarations import Parameter, Setting
from ..errors import CellwireError, FileProblems, Place, Problem, suggest
from ..files.output import PathLike
from ..files.shipped import find_file
from ..files.yaml_file import check_format, place_of, read_yaml
from .switch_on import Passing

KNOWN, FAR = "known", "far"
ALL = ("field", "clean", "gain", "dropouts", "slow", "aged")
"""What ``all`` stands for: one drive under each kind of fault."""
_FIELD_TEST = ("drive", "day", "aged_day", "life", "shallow_life", "events")
SHIPPED = {name: Path(__file__).with_name(f"{name}.yaml") for name in (*ALL, *_FIELD_TEST)}
MAX_CASES = 10_000
EVENTS = {
    "none": "no event",
    "swap": "battery swapped",
    "current_zero": "current reads 0",
    "current_stuck": "current sticks",
    "current_reversed": "current reversed",
    "temperature_stuck": "temperature reads 25 °C",
}
"""What can happen in mid-run, and how a case with it is labelled."""


def _number(default: float | None, unit: str, label: str = "", **bounds: Any) -> Any:
    return dataclasses.field(
        default=default, metadata={"declared": Parameter(unit, **bounds), "label": label}
    )


@dataclass(frozen=True)
class Conditions:
    """One case of a scenario. ``field.yaml`` explains each value. A ``soc0`` of None is the true SOC."""

    soc0: float | str | None = _number(0.5, "1", "told {:.0%}", low=0, high=1)
    start: float | Passing = _number(0.0, "1", "on {:.0%} into the run", low=0, high=0.99)  # noqa: RUF009
    current_offset: float = _number(0.0, "C", "current {:+g} C", low=-1, high=1)
    current_gain: float = _number(1.0, "1", "gain {:g}", low=0.5, high=2)
    current_noise: float = _number(0.0, "C", "current noise {:g} C", low=0, high=1)
    voltage_offset: float = _number(0.0, "V", "voltage {:+g} V", low=-0.5, high=0.5)
    voltage_noise: float = _number(0.0, "V", "noise {:g} V", low=0, high=0.5)
    temperature_offset: float = _number(0.0, "°C", "temperature {:+g} °C", low=-50, high=50)
    dropouts: float = _number(0.0, "1", "dropouts {:g}", low=0, high=1)
    dropout_length: float = _number(30.0, "s", "dropouts of {:g} s", above=0)
    spikes: float = _number(0.0, "1", "spikes {:g}", low=0, high=1)
    spike_size: float = _number(0.3, "V", "spikes of {:g} V", low=0, high=10)
    sampling: float | None = _number(None, "s", "every {:g} s", above=0)
    capacity: float = _number(1.0, "1", "capacity {:g}", above=0, high=2)
    depth: float | None = _number(None, "1", "discharged by {:.0%}", above=0, high=1)
    event: str = dataclasses.field(default="none", metadata={"declared": Setting(str, choices=(*EVENTS,))})
    event_at: float = _number(0.4, "1", "{:.0%} into the run", low=0, high=0.99)
    swap_to: float = _number(0.05, "1", "for one {:.0%} into the run", low=0, high=0.99)


@dataclass(frozen=True)
class Scenario:
    """A scenario file, with its lists spread out into cases by label."""

    name: str
    title: str
    cases: Mapping[str, Conditions]
    path: Path | None = None
    profile: bool = True
    period: float | None = _number(1.0, "s", above=0)
    settle: float = _number(60.0, "s", low=0)
    tolerance: float = _number(2.0, "points", above=0)
    by_time: bool = False
    closed: bool = False
    taken_out: bool = False
    life: bool = False


Scenarios = PathLike | Mapping[str, Any] | Scenario | Iterable[PathLike | Mapping[str, Any] | Scenario]

_CONDITIONS = {item.name: item.metadata for item in dataclasses.fields(Conditions)}
_SCORING = {item.name: item.metadata for item in dataclasses.fields(Scenario) if item.metadata}
_SWITCHES = ("profile", "by_time", "closed", "taken_out", "life")
_MAY_BE_NULL = ("sampling", "period", "depth")


def load_scenarios(scenarios: Scenarios) -> list[Scenario]:
    """From shipped names, ``all``, files, or dictionaries that read like a file."""
    given = (
        list(scenarios)
        if isinstance(scenarios, Iterable) and not isinstance(scenarios, str | Mapping)
        else [scenarios]
    )
    found: dict[str, Scenario] = {}
    for item in [one for entry in given for one in (ALL if entry == "all" else [entry])]:
        scenario = _load(item)
        if scenario not in found.values():
            names = itertools.chain([scenario.name], (f"{scenario.name} {n}" for n in itertools.count(2)))
            name = next(name for name in names if name not in found)
            found[name] = dataclasses.replace(scenario, name=name)
    if not found:
        raise CellwireError(f"Give at least one scenario: {', '.join(SHIPPED)}, or a file.")
    return list(found.values())


def _load(item: Any) -> Scenario:
    if isinstance(item, Scenario):
        return item
    if isinstance(item, Mapping):
        return _parse(dict(item), str(item.get("title", "scenario")), None)
    path = find_file(item, "scenario", SHIPPED)
    data = read_yaml(path)
    if not isinstance(data, dict):
        raise CellwireError(f"{path} is not a scenario. `cellwire compare --show-scenario field` prints one.")
    return _parse(data, path.stem, path)


def _parse(data: dict[str, Any], name: str, path: Path | None) -> Scenario:
    start = Place(str(path or name), 1 if path else 0)
    check_format(data, "scenario", start)
    choices: dict[str, list[Any]] = {}
    scoring: dict[str, Any] = {}
    problems = []
    for key, value in data.items():
        try:
            if key in _CONDITIONS:
                values = value if isinstance(value, list | tuple) else [value]
                choices[key] = list(dict.fromkeys(_checked(key, item) for item in values))
                if not values:
                    raise ValueError(f"{key} needs at least one value")
            elif key in _SCORING:
                scoring[key] = _checked(key, value)
            elif key in _SWITCHES:
                if not isinstance(value, bool):
                    raise ValueError(f"{key} is true or false")
                scoring[key] = value
            elif key not in ("format", "title"):
                known = [*_CONDITIONS, *_SCORING, *_SWITCHES, "title"]
                raise ValueError(f"a scenario has no '{key}'. {suggest(key, known)}")
        except ValueError as error:
            message = str(error)
            problems.append(Problem(place_of(data, key, start), message + "." * (message[-1] not in ".?")))
    if math.prod(map(len, choices.values())) > MAX_CASES:
        problems.append(Problem(start, f"the lists make more than {MAX_CASES:,} cases. Shorten them."))
    if problems:
        raise FileProblems(problems)
    return Scenario(name, str(data.get("title") or name), _cases(choices), path, **scoring)


def _checked(key: str, value: Any) -> float | str | Passing | None:
    if (value is None and key in _MAY_BE_NULL) or (key == "soc0" and value == KNOWN):
        return None
    if key == "soc0" and value == FAR:
        return FAR
    if key == "soc0" and isinstance(value, str) and not re.search(r"\d", value):
        raise ValueError(f"soc0 is a number, '{KNOWN}' or '{FAR}', not '{value}'")
    if key == "event":
        return str(_CONDITIONS[key]["declared"].convert(value, key))
    if key == "start" and isinstance(value, str) and "charge" in value:
        return _passing(value)
    return float({**_CONDITIONS, **_SCORING}[key]["declared"].convert(value, key))


def _passing(text: str) -> Passing:
    if not (found := re.fullmatch(r"(charge|discharge) +(0?\.\d+)", text.strip())):
        raise ValueError(
            f"start needs an SOC between 0 and 1, as in 'discharge 0.7' or 'charge 0.5', not '{text}'"
        )
    return Passing(found[1], float(found[2]))


def _cases(choices: Mapping[str, list[Any]]) -> dict[str, Conditions]:
    """Every combination, labelled by the values in which the cases differ."""
    varied = [key for key, values in choices.items() if len(values) > 1]
    cases: dict[str, Conditions] = {}
    for combination in itertools.product(*choices.values()):
        values = dict(zip(choices, combination, strict=True))
        label = ", ".join(_describe(key, values[key]) for key in varied) or "whole run"
        cases[f"{label} ({len(cases) + 1})" if label in cases else label] = Conditions(**values)
    return cases


def _describe(key: str, value: float | str | Passing | None) -> str:
    if isinstance(value, Passing):
        return f"on at {value.soc:.0%} in a {value.during}"
    if key == "event":
        return EVENTS[str(value)]
    if value == FAR:
        return "told far from the truth"
    if value is None:
        return {"soc0": "told the truth", "depth": "as deep as measured"}.get(key, "as sampled")
    return str(_CONDITIONS[key]["label"]).format(value)
