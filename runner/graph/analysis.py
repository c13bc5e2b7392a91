"""Check a diagram whose release is settled, with a cell and settings, as far as it can be made."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...blocks.core.block import BlockError
from ...blocks.core.declarations import Parameter
from ...blocks.systems.system import System
from ..cells import Cell, load_cell
from ..cells.current_limits import unstated_limits
from ..cells.values import copies_of
from ..errors import CellwireError, Code, FileProblems, Place, Problem, Target, suggest, warn
from ..files.releases import EARLIER, RELEASE
from ..files.shipped import find_file, shipped_cells
from .assembly.assemble import make_sheet, under_layers
from .assembly.context import Assembly
from .assembly.flatten import flatten
from .assembly.limits import check_blocks, check_copies, copies_within, written_blocks
from .assembly.no_effect import cell_keys_named, without_effect
from .syntax.based_on import Change, lineage
from .syntax.diagram import Diagram
from .syntax.report import Report
from .syntax.sections import Scope, Sections
from .wiring.sheet import Node, Sheet, Signal, sheets_in
from .wiring.sources import find_source
from .wiring.values import Names

REFERENCE = "reference"


@dataclass(frozen=True)
class Built:
    """A diagram that has passed its checks.

    Attributes:
        signals: Everything that can be recorded: outputs, inputs and each ``block.port``.
        reference: The signal that is the true SOC, in a diagram that simulates a cell.
        dt, duration: Seconds, for a run with no log.
        files: Every file that it was made from.
        release: The release whose diagrams its shipped names mean.
        online: In a smoothed run, the name of each estimate's on-line twin.
    """

    name: str
    system: System
    sheet: Sheet
    cell: Cell | None
    signals: Mapping[str, Signal]
    reference: str | None
    dt: float
    duration: float | None
    files: tuple[Path, ...]
    release: str = RELEASE
    online: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def is_legacy(self) -> bool:
        """Whether its shipped diagrams are those that ``legacy/NAME`` gives."""
        return self.release == EARLIER[-1]

    @property
    def follows_data(self) -> bool:
        """Whether the data that it runs on settles some of its inputs or parameters."""
        parameters = self.sheet.parameters.values()
        return bool(self.sheet.sections.open_inputs) or any(item.from_log for item in parameters)

    @property
    def title(self) -> str:
        return self.sheet.title

    @property
    def inputs(self) -> list[str]:
        return list(self.sheet.inputs)

    @property
    def outputs(self) -> list[str]:
        return [*self.sheet.sections.outputs, *self.online.values()]

    @property
    def scopes(self) -> list[Scope]:
        """As declared. The name ``reference`` in one stands for the reference SOC, if there is any."""
        return [
            dataclasses.replace(scope, signals=(*scope.signals, *twins)) if twins else scope
            for scope in self.sheet.sections.scopes
            for twins in [[self.online[name] for name in scope.signals if name in self.online]]
        ]

    @property
    def log_needs(self) -> dict[str, Any]:
        """The arguments with which a log is opened for this diagram."""
        return {
            "capacity": self.cell.capacity if self.cell else None,
            "need_voltage": "voltage" in self.inputs,
            "need_current": "current" in self.inputs,
        }

    def find(self, names: Iterable[str]) -> dict[str, Signal]:
        """The signals of these names."""
        for name in (wanted := list(names)):
            if name not in self.signals:
                raise CellwireError(f"{self.name} has no signal '{name}'. {suggest(name, self.signals)}")
        return {name: self.signals[name] for name in wanted}

    def node(self, path: str) -> Node:
        """The block at a path such as ``ekf.model.rc1``, or the nearest one that holds it."""
        sheet: Sheet | None = self.sheet
        parts, found = path.split("."), None
        while sheet and parts and parts[0] in sheet.nodes:
            found = sheet.nodes[parts.pop(0)]
            sheet = found.models[parts.pop(0)] if parts and parts[0] in found.models else found.inner
        if found is None:
            raise KeyError(path)
        return found

    def target(self, path: str) -> Target:
        """The block that ``node`` finds, as the target of a problem."""
        node = self.node(path)
        return next(s.about(node.name) for s in sheets_in(self.sheet) if s.nodes.get(node.name) is node)

    def located(self, error: BlockError) -> FileProblems:
        """A fault in a block's equations, at the block's line."""
        return FileProblems(
            [Problem(self.node(error.path).place, f"{error}.", Code.BAD_BLOCK, self.target(error.path))]
        )


@dataclass(frozen=True)
class Analysis:
    """As much of a diagram as can be made, and its mistakes. With none, it is also built.

    Attributes:
        sheet: Empty if the file cannot be read at all.
        files: Those that were read.
        stand_in: Why a shipped cell stands in, if one does.
    """

    sheet: Sheet
    problems: tuple[Problem, ...] = ()
    built: Built | None = None
    files: tuple[Path, ...] = ()
    stand_in: Problem | None = None

    @classmethod
    def of(cls, built: Built) -> Analysis:
        return cls(built.sheet, (), built, built.files)

    def sound(self) -> Built:
        """Raises FileProblems with every mistake."""
        if self.built is None:
            raise FileProblems(self.problems)
        return self.built


def analyse_as_it_is(diagram: Diagram, settings: Mapping[str, Any] | None, assembly: Assembly) -> Analysis:
    """The diagram's shipped names mean what ``in_release`` has made them mean."""
    changes = {key: Change(value, Place(f"--set {key}"), Path()) for key, value in (settings or {}).items()}
    report, start = assembly.report, Place(str(diagram.path or diagram.name))
    sheet = flat = None
    with report.catching(start):
        check_blocks(written_blocks(diagram))
        layers, inherited = lineage(diagram)
        changes = inherited | changes
        asked = dict(changes)
        assembly.cell = _changed_cell(assembly.cell or default_cell(layers), changes, layers[-1], assembly)
        assembly.files += [layer.path for layer in layers[:-1] if layer.path]
        sheet = under_layers(make_sheet(layers[-1], changes, assembly), layers[:-1])
        flat = flatten(sheet, assembly)
        check_copies(copies_within(flat.system))
    timing, reference = {}, None
    if sheet:
        for key, entry in sheet.sections.time.items():
            with report.catching(entry.place, Code.BAD_VALUE):
                value = sheet.names.evaluate(entry.value, entry.place).value
                timing[key] = float(Parameter("s", above=0).convert(value, key))
        reference = sheet.sections.reference
        _hide_what_is_off(sheet, flat.signals if flat else {})
        _check_shown(sheet, reference, flat.signals if flat else None, assembly)
    cell_file = [assembly.cell.path] if assembly.cell and assembly.cell.path else []
    files = tuple(dict.fromkeys([*assembly.files, *cell_file]))
    if report.problems:
        return Analysis(sheet or empty_sheet(), tuple(sorted(set(report.problems))), None, files)
    assert sheet and flat, "a diagram that was not made has a problem in the report"
    for text in without_effect(sheet, asked):
        warn(text)
    if (cell := assembly.cell) and not report.cell_stands_in:
        for text in unstated_limits(cell.name, cell.written, cell_keys_named(sheet)):
            warn(text)
    dt, duration = timing.get("dt", 1.0), timing.get("duration")
    built = Built(
        diagram.name,
        flat.system,
        sheet,
        assembly.cell,
        flat.signals,
        reference,
        dt,
        duration,
        files,
        layers[-1]._release or RELEASE,
    )
    return Analysis.of(built)


def empty_sheet() -> Sheet:
    return Sheet("diagram", "", None, Sections({}, Place(""), Report()), Names(None, Path(), Report()))


def default_cell(layers: list[Diagram]) -> Cell | None:
    for diagram in layers:
        if name := diagram.data.get("cell"):
            return load_cell(
                find_file(str(name), "cell", shipped_cells(), diagram.path and diagram.path.parent)
            )
    return None


def _changed_cell(
    cell: Cell | None, changes: dict[str, Change], diagram: Diagram, assembly: Assembly
) -> Cell | None:
    """Take ``cell.NAME`` out of the changes and apply it, unless the diagram has a block named cell."""
    blocks = diagram.data.get("blocks")
    if cell is None or (isinstance(blocks, Mapping) and "cell" in blocks):
        return cell
    original = Names(cell, Path(), assembly.report)
    for key in [key for key in changes if key.startswith("cell.")]:
        change = changes.pop(key)
        with assembly.report.catching(change.place, Code.BAD_VALUE):
            original.look_up(key)
            name, values = key.removeprefix("cell."), {}
            for target in (name, *copies_of(name, cell.written)):
                original.cell_section = target.removesuffix(name)
                values[target] = original.evaluate(change.raw, change.place).value
            cell, original.cell_section = cell.replace(values), ""
            cell = dataclasses.replace(cell, places={**cell.places, name: change.place})
    return cell


def _hide_what_is_off(sheet: Sheet, signals: Mapping[str, Signal]) -> None:
    """Scopes lose the signals that went with a block that is switched off or bypassed."""
    if off := {name for name, node in sheet.nodes.items() if node.passes is not None}:
        gone, scopes = off | {*sheet.sections.loose_outputs}, sheet.sections.scopes
        lost = {name for scope in scopes for name in scope.names if name.partition(".")[0] in gone} - {
            *signals
        }
        kept = [dataclasses.replace(s, signals=tuple(n for n in s.signals if n not in lost)) for s in scopes]
        sheet.sections.scopes = [scope for scope in kept if scope.signals and scope.against not in lost]


def _check_shown(
    sheet: Sheet, reference: Any, signals: Mapping[str, Signal] | None, assembly: Assembly
) -> None:
    """Check the names in scopes, and the reference."""
    named = [
        (name, scope.place) for scope in sheet.sections.scopes for name in scope.names if name != REFERENCE
    ]
    named += [] if reference is None else [(str(reference), sheet.sections.place(REFERENCE))]
    axes = {scope.against for scope in sheet.sections.scopes}
    for name, place in named:
        if signals is not None and name not in signals:
            assembly.report.add(
                place, f"there is no signal '{name}'. {suggest(name, signals)}", Code.UNKNOWN_SIGNAL
            )
        elif signals is not None and signals[name].shape and name in axes:
            assembly.report.add(place, f"a scope can only be drawn against a scalar, and {name} is a vector")
        elif signals is None and name not in (*sheet.sections.outputs, *sheet.sections.loose_outputs):
            node = sheet.nodes.get(name.partition(".")[0])
            if not node or (not node.inner and name.partition(".")[2] not in (node.input_names() or ())):
                with assembly.report.catching(place, Code.UNKNOWN_SIGNAL):
                    find_source(sheet, name)
