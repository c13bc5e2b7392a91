"""Check the form of a diagram's sections, and give each entry its place."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from cellwire.blocks.core.declarations import ANY, Input, Setting

from ...errors import Place, suggest
from ...files.yaml_file import place_of
from .report import Report
from .units import USUAL_UNITS, canonical

SECTIONS = {
    "format": "The version of the file format.",
    "title": "A line that says what the diagram is.",
    "description": "More about it.",
    "cell": "The cell to use if none is given.",
    "time": "The dt and duration of a run that has no log.",
    "parameters": "Values that blocks use as $name, and that --set changes.",
    "inputs": "Signals from a log or a parent diagram.",
    "blocks": "Blocks and sub-diagrams, by name.",
    "wires": "Lines such as 'source.port -> block.port, other.port'.",
    "outputs": "Signals to put out, by name.",
    "reference": "A signal that is the true SOC of a simulated cell, for scoring and scopes.",
    "scopes": "What to plot.",
    "based_on": "Another diagram, which this file only adjusts.",
    "set": "With based_on: what to change, as with --set.",
}
PARAMETER_KEYS = ("value", "unit", "min", "max", "doc", "tune", "from_log")
LOG_FACTS = ("series", "parallel")
INPUT_SIZE = Setting(int, low=1, high=100_000)
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_ENDPOINT = re.compile(rf"{_NAME.pattern}(\.{_NAME.pattern})*")
_TAKEN = {"time": "the time column", "reference": "the reference SOC"}


@dataclass(frozen=True)
class Entry:
    """Something written in a file or on the command line."""

    value: Any
    place: Place


@dataclass(frozen=True)
class WrittenWire:
    source: str
    target: str
    place: Place


@dataclass(frozen=True)
class Scope:
    """One plot, and the signals on it."""

    title: str
    signals: tuple[str, ...]
    place: Place = field(default=Place("diagram"), compare=False)


class Sections:
    """A diagram's sections in a known form. What is malformed is reported and left out.

    Attributes:
        open_inputs: Those whose size is ``any``, or that have a default. Their data or wire settles them.
        defaults: The value of each input that may go without data or a wire.
    """

    def __init__(self, data: Mapping[str, Any], start: Place, report: Report) -> None:
        self._data, self._start, self._report = data, getattr(data, "place", start), report
        self._known_keys(data, SECTIONS, "section", self._start)
        self.title = str(data.get("title") or "")
        self.parameters = self._named("parameters", "soc0: 0.5")
        self.blocks = self._named("blocks", "gain: {type: gain, gain: 2}")
        self.outputs = self._named("outputs", "soc: ekf.soc")
        self.defaults: dict[str, Any] = {}
        self.inputs = dict(self._inputs())
        self.open_inputs = {
            name: entry.value
            for name, entry in self.inputs.items()
            if entry.value.size is None or name in self.defaults
        }
        self.wires = list(self._wires())
        self.wired_ports: dict[str, list[str]] = {}
        for name, _, port in (wire.target.partition(".") for wire in self.wires):
            self.wired_ports.setdefault(name, []).append(port)
        self.scopes = list(self._scopes())
        self.time = self._time()
        for name, entry in list(self.outputs.items()):
            if not (isinstance(entry.value, str) and _ENDPOINT.fullmatch(entry.value)):
                report.add(
                    self.outputs.pop(name).place, f"the output '{name}' must name one signal, as in ekf.soc"
                )
        for name in self.blocks.keys() & self.inputs.keys():
            report.add(self.blocks[name].place, f"'{name}' names both an input and a block. Rename the block")
        if not data.get("blocks") and not data.get("outputs"):
            report.add(self.place("blocks"), "the diagram has no blocks. Add a 'blocks:' section")

    def place(self, section: str) -> Place:
        return place_of(self._data, section, self._start)

    def _named(self, section: str, example: str) -> dict[str, Entry]:
        entries = self._data.get(section) or {}
        if not isinstance(entries, Mapping):
            self._report.add(self.place(section), f"'{section}' holds names with values, as in '{example}'")
            return {}
        named = {name: Entry(value, place_of(entries, name, self._start)) for name, value in entries.items()}
        return {name: entry for name, entry in named.items() if self._usable(name, entry.place, section)}

    def _listed(self, section: str, example: str) -> list[Entry]:
        items = self._data.get(section) or []
        if not isinstance(items, list | tuple):
            self._report.add(self.place(section), f"'{section}' is a list, with lines such as '- {example}'")
            return []
        return [Entry(item, place_of(items, i, self._start)) for i, item in enumerate(items)]

    def _usable(self, name: Any, place: Place, section: str) -> bool:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            self._report.add(
                place, f"'{name}' cannot be a name. Use letters, digits and _, with a letter first"
            )
        elif name in _TAKEN and section in ("inputs", "outputs"):
            self._report.add(
                place, f"'{name}' is kept for {_TAKEN[name]}, so it cannot be among the {section}"
            )
        elif name == "cell" and section == "parameters":
            self._report.add(place, "'cell' is kept for the cell file, so it cannot be a parameter")
        else:
            return True
        return False

    def _known_keys(self, entries: Mapping[str, Any], known: Any, what: str, place: Place) -> None:
        for key in entries:
            if key not in known:
                self._report.add(
                    place_of(entries, key, place), f"there is no {what} '{key}'. {suggest(key, known)}"
                )

    def _inputs(self) -> Iterator[tuple[str, Entry]]:
        if isinstance(self._data.get("inputs"), Mapping):
            named = self._named("inputs", "force: N")
        else:
            listed = self._listed("inputs", "current")
            named = {
                e.value: Entry(None, e.place) for e in listed if self._usable(e.value, e.place, "inputs")
            }
        for name, entry in named.items():
            details = entry.value if isinstance(entry.value, Mapping) else {"unit": entry.value}
            self._known_keys(details, ("unit", "size", "default", "doc"), "input setting", entry.place)
            unit = canonical(details.get("unit")) or USUAL_UNITS.get(name)
            size: int | None = 1
            with self._report.catching(entry.place):
                written = details.get("size", 1)
                size = ANY if written == "any" else INPUT_SIZE.convert(written, "size")
            if "default" in details:
                self.defaults[name] = details["default"]
            yield name, Entry(Input(unit, size=size, doc=str(details.get("doc", ""))), entry.place)

    def _wires(self) -> Iterator[WrittenWire]:
        for entry in self._listed("wires", "current -> ekf.current"):
            text = entry.value.replace("→", "->") if isinstance(entry.value, str) else ""
            groups = [[end.strip() for end in group.split(",")] for group in text.split("->")]
            well_formed = all(_ENDPOINT.fullmatch(end) for group in groups for end in group)
            if len(groups) < 2 or not well_formed or any(len(group) > 1 for group in groups[:-1]):
                message = f"'{entry.value}' is not a wire. Write 'source.port -> block.port, other.port'"
                self._report.add(entry.place, message)
                continue
            for (source,), targets in itertools.pairwise(groups):
                yield from (WrittenWire(source, target, entry.place) for target in targets)

    def _scopes(self) -> Iterator[Scope]:
        example = "{title: SOC, signals: [ekf.soc]}"
        for entry in self._listed("scopes", example):
            details = entry.value if isinstance(entry.value, Mapping) else {}
            self._known_keys(details, ("title", "signals"), "scope setting", entry.place)
            signals = details.get("signals")
            signals = [signals] if isinstance(signals, str) else signals
            if not (
                signals and isinstance(signals, list | tuple) and all(isinstance(s, str) for s in signals)
            ):
                self._report.add(entry.place, f"a scope lists signals by name, as in {example}")
                continue
            yield Scope(str(details.get("title", signals[0])), tuple(signals), entry.place)

    def _time(self) -> dict[str, Entry]:
        entries = self._named("time", "duration: 3600")
        self._known_keys(entries, ("dt", "duration"), "time setting", self.place("time"))
        return entries
