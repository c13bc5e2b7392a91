"""A traced diagram as the nodes of its two C functions, with only the state that its outputs need."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import jax
import numpy as np

from ...blocks.core.block import Concern
from ...blocks.core.curves import Table
from ...blocks.core.declarations import shape_of
from ...blocks.systems.system import System
from ..errors import CellwireError, Code, FileProblems, Problem
from .calibration import Tunable
from .identifiers import Namespace
from .ir.algebra import apply
from .ir.compensation import accumulators, low_part, normalised
from .ir.liveness import Liveness
from .ir.nodes import REAL, Graph, Node, Store, Variable, type_of
from .ir.tensors import Shape, Tensor, contents
from .lowering.control import Slot
from .lowering.translate import Translator
from .tracing import Traced, scoped_blocks

_NEXT, _CHECK, _WARN = "(next)", "(fault)", "(warning)"


@dataclass(frozen=True)
class Port:
    """An input or output, and its member in the C struct."""

    name: str
    member: str
    unit: str | None
    shape: Shape

    @property
    def columns(self) -> list[str]:
        """Its headers in a CSV file."""
        return [f"{self.name}[{i}]" for i in range(self.shape[0])] if self.shape else [self.name]


@dataclass(frozen=True)
class Field:
    """A member of the state struct."""

    member: str
    description: str
    variable: Variable


class Program:
    """Raises FileProblems if an output needs something that has no C code.

    Attributes:
        start, step: The graphs of the two functions.
        results: What goes into each output.
        fault: True if the step must not be kept.
        warnings: Whether each concern holds, of those that can.
        tunables: Those that the code reads, by their members in the calibration.
        titles: What each origin of a node is called in comments.
        labels: The names of the nodes that are signals.
    """

    def __init__(self, traced: Traced, single: bool, record: Iterable[str] = ()) -> None:
        self.traced, self.single, self.built = traced, single, traced.built
        blocks = list(scoped_blocks(self.built.system))
        self._paths = {scopes: path for scopes, path, _ in blocks}
        self.titles = {path: f"{path} ({block.type_name})" for _, path, block in blocks}
        self.titles |= {_NEXT: "The new state", _CHECK: "Is anything NaN or infinite that should not be?"}
        self.titles[_WARN] = "The warnings"
        self.inputs = _ports(
            (name, port.unit, shape_of(port.size or 1)) for name, port in self.built.system.plan.inputs
        )
        wanted = self.built.find([*self.built.outputs, *record])
        self.outputs = _ports((name, signal.unit, signal.shape) for name, signal in wanted.items())

        self._open = [Variable(t.values[0].shape, REAL, is_given=True) for t in traced.tunables]
        slots, after, signals, (marks, tests) = self._translate(self._accumulating() if single else ())
        self.labels = {t.item(): name for name, t in signals.items() if not t.shape and "." in name}
        self.results: list[list[Store]] = [signals[signal.source].stores() for signal in wanted.values()]
        self.step.origin = _NEXT
        for slot, tensor in zip(slots, after, strict=True):
            slot.update(normalised(tensor) if slot.low else tensor)
        self._translate_start(slots)

        self.needed = Liveness()
        for stores in self.results:
            self.needed.need_stores(stores)
        self.step.origin = _CHECK
        watched = _with_feeds(self.built.system, (signal.source for signal in wanted.values()))
        watched |= {
            leaf.key for leaf, s in zip(traced.leaves, slots, strict=True) if s.high in self.needed.variables
        }
        terms = [mark.item() for name, mark in marks.items() if name in watched]
        self.fault = apply(
            "isnan", functools.reduce(functools.partial(apply, "add"), terms, self.step.constant(0, REAL))
        )
        self.step.origin = _WARN
        self.warnings: dict[Concern, Node] = {}
        for concern, test in zip(traced.concerns, tests, strict=True):
            # A warning is no reason to refuse a diagram whose outputs have code.
            (alone := Liveness()).need([test.item()])
            if not test.item().equals(False) and not any(node.op == "refused" for node in alone.uses):
                self.warnings[concern] = apply("or", self.warnings.get(concern, test.item()), test.item())
        self.needed.need([self.fault, *self.warnings.values()])
        self._refuse_what_has_no_code()
        self.fields = self._fields(slots)
        self.tunables = self._tunables()

    def table_names(self) -> dict[bytes, str]:
        """The parameter that each constant array came from, by its contents."""
        names: dict[bytes, str] = {}
        for name, (_, value) in self.built.system.parameters().items():
            for leaf in jax.tree.leaves(value):
                names.setdefault(np.asarray(leaf).tobytes(), name)
            for axis, points in value.axes.items() if isinstance(value, Table) else ():
                forms = {"axis": points, "inner points": points[1:-1], "inverse steps": 1 / np.diff(points)}
                for form, numbers in forms.items():
                    names.setdefault(np.asarray(numbers).tobytes(), f"{name}, {axis} {form}")
        return names

    def _accumulating(self) -> list[int]:
        """Which leaves of the state need a low part. It takes a trial in which all have one."""
        # A matrix is a covariance, whose last digits do not repay the memory.
        leaves = enumerate(leaf.first for leaf in self.traced.leaves)
        reals = [n for n, leaf in leaves if type_of(np.result_type(leaf)) == REAL and np.ndim(leaf) < 2]
        slots, after, *_ = self._translate(reals)
        found = accumulators({s.low: low_part(t) for s, t in zip(slots, after, strict=True) if s.low})
        return [number for number in reals if slots[number].low in found]

    def _translate(
        self, with_low: Collection[int]
    ) -> tuple[list[Slot], list[Tensor], dict[str, Tensor], tuple[dict[str, Tensor], list[Tensor]]]:
        self.step, traced, slots = Graph(), self.traced, []
        for number, (_, _, leaf) in enumerate(traced.leaves):
            high, low = (Variable(np.shape(leaf), type_of(np.result_type(leaf))) for _ in range(2))
            slots.append(Slot(high, low if number in with_low else None))
        given = [
            Variable((), REAL, name="dt", is_given=True),
            *(Variable(p.shape, REAL, name=f"in->{p.member}", is_given=True) for p in self.inputs),
        ]
        operands = [contents(self.step, variable) for variable in self._open]
        operands += [
            *(slot.read(self.step) for slot in slots),
            *(contents(self.step, item) for item in given),
        ]
        results = iter(Translator(self.step, self._paths, self.single).run(traced.step, operands))
        after = [next(results) for _ in slots]
        signals = {name: next(results) for name in traced.signals}
        marks = {name: next(results) for name in traced.marks}
        return slots, after, signals, (marks, list(results))

    def _translate_start(self, slots: list[Slot]) -> None:
        self.start = Graph()
        given = [*self._open, Variable((), REAL, name="first_soc", is_given=True)]
        firsts = Translator(self.start, {}).run(self.traced.start, [contents(self.start, v) for v in given])
        for slot, tensor in zip(slots, firsts, strict=True):
            slot.start_at(tensor)

    def _refuse_what_has_no_code(self) -> None:
        refusals = {node.data for node in self.needed.uses if node.op == "refused"}
        problems = [
            Problem(
                self.built.node(path).place if path else self.built.sheet.sections.place("blocks"),
                f"{path or 'the first state of a block'} cannot be exported, because it uses {reason}.",
                Code.NOT_EXPORTABLE,
                self.built.target(path) if path else None,
            )
            for path, reason in refusals
        ]
        if problems:
            raise FileProblems(problems)

    def _tunables(self) -> dict[str, Tunable]:
        names, found = Namespace(), {}
        for tunable, variable in zip(self.traced.tunables, self._open, strict=True):
            if variable in self.needed.variables:
                found[member := names.exact(tunable.name)] = tunable
                variable.name = f"calibration->{member}"
            elif tunable.is_asked:
                raise CellwireError(f"No output depends on '{tunable.setting}', so it cannot be tunable.")
        if self.traced.tunables and not found:
            raise CellwireError("No output depends on the cell, so it cannot be tunable.")
        return found

    def _fields(self, slots: list[Slot]) -> list[Field]:
        names, fields = Namespace(), []
        for (path, declared, _), slot in zip(self.traced.leaves, slots, strict=True):
            for variable, name, description in (
                (slot.high, path, f"{path}: {declared.doc}" if declared.elements and declared.doc else path),
                (slot.low, f"{path}_low", f"what rounding has taken from {path}"),
            ):
                if variable and variable in self.needed.variables:
                    fields.append(Field(names.exact(name), description, variable))
                    variable.name = f"state->{fields[-1].member}"
        return fields


def _with_feeds(system: System, sources: Iterable[str]) -> set[str]:
    """These signals, and those whose NaN they would pass on as if it were a missing reading."""
    stages, found, pending = {stage.path: stage for stage in system.plan.stages}, set[str](), list(sources)
    while pending:
        if (source := pending.pop()) not in found and source not in system.input_ports():
            found.add(source)
            if system.blocks[path := system.owner(source)].passes_missing:
                pending += [feed for _, feed in stages[path].inputs]
    return found


def _ports(declared: Iterable[tuple[str, str | None, Shape]]) -> list[Port]:
    names = Namespace()
    return [Port(name, names.exact(name), unit, shape) for name, unit, shape in declared]
