"""Check the form of a diagram's sections, and give each entry its place."""

from __future__ import annotations

import copy
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from cellwire.blocks.core.declarations import ANY, Input, Setting

from ...errors import Code, Place, Target, suggest
from ...files.releases import RELEASE, is_release
from ...files.yaml_file import place_of
from .report import Report
from .units import USUAL_UNITS, canonical

SECTIONS = {
    "format": "The version of the file format.",
    "release": "The release of Cellwire that wrote the file. Shipped names in it mean what they meant then.",
    "title": "A line that says what the diagram is.",
    "description": "More about it.",
    "cell": "The cell to use if none is given.",
    "time": "The dt and duration of a run that has no log.",
    "parameters": "Values that blocks use as $name, and that --set changes.",
    "inputs": "Signals from a log or a parent diagram.",
    "blocks": "Blocks and sub-diagrams, by name.",
    "buses": "Signals that travel together, as in 'measured: [current, voltage]'. They feed ports by name.",
    "wires": "Lines such as 'source.port -> block.port, other.port'.",
    "outputs": "Signals to put out, by name.",
    "reference": "A signal that is the true SOC of a simulated cell, for scoring and scopes.",
    "scopes": "What to plot.",
    "notes": "Sentences that a drawing shows under the sheet.",
    "fit": "The cell's values that 'cellwire fit' finds for this model, with their priors and bounds.",
    "based_on": "Another diagram, which this file only adjusts.",
    "set": "With based_on: what to change, as with --set.",
    "layout": "Where boxes are drawn, as NAME: [x, y], and output-NAME for an output. It changes no result.",
}
OUTPUT_KEY = "output-"
"""Before an output's name, tells it from an input or block of that name."""
PARAMETER_KEYS = ("value", "unit", "min", "max", "doc", "tune", "from_log", "choices")
FREE_VALUE_KEYS = ("start", "std", "soc", "min", "max", "usual", "min_slope")
LOG_FACTS = ("series", "parallel")
INPUT_SIZE = Setting(int, low=1, high=100_000)
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_ENDPOINT = re.compile(rf"{_NAME.pattern}(\.{_NAME.pattern})*")
_FARTHEST = 100_000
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
    """One plot, and the signals on it. They are drawn over time, unless ``against`` names another signal."""

    title: str
    signals: tuple[str, ...]
    place: Place = field(default=Place("diagram"), compare=False)
    against: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Every signal that it needs."""
        return (*self.signals, self.against) if self.against else self.signals


class Sections:
    """A diagram's sections in a known form. What is malformed is reported and left out.

    Attributes:
        open_inputs: Those whose size is ``any``, or that have a default. Their data or wire settles them.
        defaults: The value of each input that may go without data or a wire.
        buses: For each, the signals and other buses that it is made of. One may have a name of its own.
        loose_outputs: Those that name no signal.
    """

    def __init__(self, data: Mapping[str, Any], start: Place, report: Report, path: str = "") -> None:
        self._data, self._start, self._report = data, getattr(data, "place", start), report
        self._known_keys(data, SECTIONS, "section", self._start)
        if not is_release(data.get("release", RELEASE)):
            report.add(self.place("release"), f"a release has three numbers, as in 'release: {RELEASE}'")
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
        self.buses, self.notes = dict(self._buses()), list(self._notes())
        self.wires = list(self._wires())
        self.wired_ports: dict[str, list[str]] = {}
        for name, _, port in (wire.target.partition(".") for wire in self.wires):
            self.wired_ports.setdefault(name, []).append(port)
        self.scopes, self.layout = list(self._scopes()), dict(self._layout())
        self.reference = data.get("reference")
        self.loose_outputs: list[str] = []
        self.time = self._time()
        for name, entry in list(self.outputs.items()):
            if not (isinstance(entry.value, str) and _ENDPOINT.fullmatch(entry.value)):
                message = f"the output '{name}' must name one signal, as in ekf.soc"
                report.add(self.outputs.pop(name).place, message, Code.SYNTAX, Target("port", path, name))
                self.loose_outputs.append(name)
        for name in self.blocks.keys() & self.inputs.keys():
            message = f"'{name}' names both an input and a block. Rename the block"
            report.add(self.blocks[name].place, message, Code.SYNTAX, Target("block", path, name))
        if not data.get("blocks") and not data.get("outputs"):
            report.add(self.place("blocks"), "the diagram has no blocks. Add a 'blocks:' section")

    def place(self, section: str) -> Place:
        return place_of(self._data, section, self._start)

    def show_as(self, data: Mapping[str, Any]) -> None:
        """Take the scopes, layout and notes of a file that is based on this diagram, where it has any."""
        other = copy.copy(self)
        other._data = data
        self.scopes, self.layout = list(other._scopes()) or self.scopes, dict(other._layout()) or self.layout
        self.notes = [*self.notes, *other._notes()]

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
        if complaint := name_complaint(name, section):
            self._report.add(place, complaint)
        return not complaint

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

    def _buses(self) -> Iterator[tuple[str, Entry]]:
        for name, entry in self._named("buses", "measured: [current, voltage]").items():
            parts = [
                part
                for item in (entry.value if isinstance(entry.value, list | tuple) else [entry.value])
                for part in (item.items() if isinstance(item, Mapping) else [(None, item)])
            ]
            if name in self.blocks or name in self.inputs:
                self._report.add(entry.place, f"'{name}' names a block or an input too. Rename the bus")
            elif parts and all(isinstance(end, str) and _ENDPOINT.fullmatch(end) for _, end in parts):
                yield name, Entry(parts, entry.place)
            else:
                self._report.add(entry.place, "a bus lists signals, as in [current, ekf.soc, {load: flow}]")

    def _notes(self) -> Iterator[str]:
        notes = self._data.get("notes")
        for entry in (
            [Entry(notes, self._start)] if isinstance(notes, str) else self._listed("notes", "Text.")
        ):
            if isinstance(entry.value, str):
                yield entry.value
            else:
                self._report.add(entry.place, "a note is text. Put one that holds ': ' in quotes")

    def _wires(self) -> Iterator[WrittenWire]:
        for entry in self._listed("wires", "current -> ekf.current"):
            if not (groups := ends_of_wire(entry.value)):
                message = f"'{entry.value}' is not a wire. Write 'source.port -> block.port, other.port'"
                self._report.add(entry.place, message)
                continue
            for (source,), targets in itertools.pairwise(groups):
                yield from (WrittenWire(source, target, entry.place) for target in targets)

    def _scopes(self) -> Iterator[Scope]:
        example = "{title: SOC, signals: [ekf.soc]}"
        for entry in self._listed("scopes", example):
            details = entry.value if isinstance(entry.value, Mapping) else {}
            self._known_keys(details, ("title", "signals", "against"), "scope setting", entry.place)
            if scope := scope_from(details, entry.place):
                yield scope
            else:
                self._report.add(entry.place, f"a scope lists signals by name, as in {example}")

    def _layout(self) -> Iterator[tuple[str, tuple[float, float]]]:
        """A place for a box that is not there does no harm, so it is let pass."""
        written = self._data.get("layout") or {}
        for key, at in written.items() if isinstance(written, Mapping) else [("", None)]:
            if at and is_position(at):
                yield key, (at[0], at[1])
            else:
                place = place_of(written, key, self.place("layout"))
                self._report.add(place, "'layout' gives each box two numbers, as in 'ekf: [200, 40]'")

    def _time(self) -> dict[str, Entry]:
        entries = self._named("time", "duration: 3600")
        self._known_keys(entries, ("dt", "duration"), "time setting", self.place("time"))
        return entries


def name_complaint(name: Any, section: str) -> str | None:
    """Why an entry of this section cannot have this name, if it cannot."""
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        return f"'{name}' cannot be a name. Use letters, digits and _, with a letter first"
    if name in _TAKEN and section in ("inputs", "outputs"):
        return f"'{name}' is kept for {_TAKEN[name]}, so it cannot be among the {section}"
    if name == "cell" and section == "parameters":
        return "'cell' is kept for the cell file, so it cannot be a parameter"
    return None


def ends_of_wire(line: Any) -> list[list[str]]:
    """The ends between each two arrows of a line under ``wires:``. There are none if it is malformed."""
    text = line.replace("→", "->") if isinstance(line, str) else ""
    groups = [[end.strip() for end in group.split(",")] for group in text.split("->")]
    well_formed = all(_ENDPOINT.fullmatch(end) for group in groups for end in group)
    return groups if len(groups) > 1 and well_formed and all(len(group) == 1 for group in groups[:-1]) else []


def scope_from(details: Any, place: Place = Scope.place) -> Scope | None:
    """The scope that an item under ``scopes:`` describes, unless it is malformed."""
    signals = details.get("signals") if isinstance(details, Mapping) else None
    signals = [signals] if isinstance(signals, str) else signals
    if not (signals and isinstance(signals, list | tuple) and all(isinstance(s, str) for s in signals)):
        return None
    against = None if details.get("against") is None else str(details["against"])
    return Scope(str(details.get("title", signals[0])), tuple(signals), place, against)


def is_position(value: Any) -> bool:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return is_pair and all(type(each) in (int, float) and abs(each) <= _FARTHEST for each in value)
