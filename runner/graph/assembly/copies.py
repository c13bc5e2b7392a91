"""Make the copies of a block or sub-diagram that has ``for_each``.

Each copy with numbers of its own is made as the single block would be. So a list or a spread reaches
whatever a setting does, and is checked against the same bounds.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from cellwire.blocks.core.block import Block
from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import Input, Model, Option, Output, Parameter
from cellwire.blocks.systems.containers import told
from cellwire.blocks.systems.for_each import ForEach

from ...errors import Code
from ..syntax.based_on import lineage
from ..syntax.diagram import Diagram
from ..syntax.report import AlreadyReported
from ..wiring.sheet import Maker, Signal
from ..wiring.values import Given, Overrides
from .context import Assembly
from .limits import MAX_COPIES, check_copies, copies_within
from .spreads import Varied, as_varied


class Copies:
    """A ``Maker`` of a ``ForEach``.

    Args:
        make: Gives the maker of one copy from its settings, and from whether it is the one that is shown.
        what: The block type or the diagram.
        count: None if it follows the wires and the lists.
    """

    def __init__(
        self,
        make: Callable[[Overrides, bool], Maker],
        what: Diagram | type[Block],
        given: Overrides,
        count: int | None,
        path: str,
        assembly: Assembly,
    ) -> None:
        self._make, self._given, self._count = make, given, count
        self._within = {} if isinstance(what, Diagram) else copies_in(what, given)
        self._assembly, self._outer = assembly, assembly.copy_numbers
        self._in_all = assembly.copies_around * (count or 1)
        check_copies(self._in_all * math.prod(self._within.values()))
        self._varied: dict[str, Varied] = {}
        for key, item in given.items():
            is_diagram = isinstance(item.raw, Mapping) and item.raw.keys() & {"blocks", "diagram", "based_on"}
            if ((is_list := takes_lists(what, key)) is not None or "." in key) and not is_diagram:
                with self._reporting(key, path):
                    name = "/".join([path, key, *map(str, self._outer)])
                    if varied := as_varied(item.work_out().value, name, bool(is_list)):
                        self._varied[key] = varied
        assembly.spreads += sum(bool(varied.scatter) for varied in self._varied.values())
        self._path, self._longest = path, max((len(v.means) for v in self._varied.values()), default=1)
        spreads = assembly.spreads
        with self._as_copy(0):
            self._first = make(self._settings(count or self._longest)[0], True)
        self._differ = bool(self._varied) or assembly.spreads > spreads

    def __call__(self, arriving: Mapping[str, Signal], final: bool) -> Block:
        if not arriving and self._count:  # A model's copies have no wires of their own.
            return ForEach(self._copies(self._count, {}, final), self._count)
        alone = self._first({}, False)
        count = self._count or max(self._longest, *_counts(alone, arriving), 1)
        elements = {port: s.elements for port, s in arriving.items() if port in alone.input_ports()}
        shapes = {port: arriving[port].shape for port in elements}
        split = told(ForEach([alone], count), elements).wired(shapes).inner.input_shapes
        own = {port: dataclasses.replace(arriving[port], shape=shape) for port, shape in split.items()}
        return ForEach(self._copies(count, own, final), count)

    def _copies(self, count: int, arriving: Mapping[str, Signal], final: bool) -> list[Block]:
        copies = [self._first(arriving, final)]
        if final:
            check_copies(count * copies_within(copies[0]))
        if final and self._differ:
            for number, settings in list(enumerate(self._settings(count)))[1:]:
                with self._as_copy(number):
                    copies.append(self._make(settings, False)(arriving, True))
        return copies

    def _settings(self, count: int) -> list[Overrides]:
        found = [dict(self._given) for _ in range(count if self._varied else 1)]
        for key, varied in self._varied.items():
            with self._reporting(key, self._path):
                each = self._within.get(key.partition(".")[0], 1)
                for settings, value in zip(found, varied.values(count, each), strict=True):
                    settings[key] = dataclasses.replace(self._given[key], raw=value)
        return found if self._varied else found * count

    @contextmanager
    def _reporting(self, key: str, path: str) -> Iterator[None]:
        with self._assembly.report.catching(self._given[key].place, Code.BAD_VALUE, None, f"{path}.{key}: "):
            yield
            return
        raise AlreadyReported

    @contextmanager
    def _as_copy(self, number: int) -> Iterator[None]:
        assembly = self._assembly
        numbers, around, blocks = assembly.copy_numbers, assembly.copies_around, assembly.block_count
        assembly.copy_numbers, assembly.copies_around = (*self._outer, number), self._in_all
        try:
            yield
        finally:
            assembly.copy_numbers, assembly.copies_around = numbers, around
            assembly.block_count = blocks if number else assembly.block_count


def count_of(given: Given) -> int | None:
    """What ``for_each`` says: a number of copies, or None for as many as the wires and lists have."""
    value = given.work_out().value
    if value is True:
        return None
    is_number = not isinstance(value, bool | str) and np.ndim(value) == 0
    if not (
        is_number and isinstance(np.asarray(value).item(), int | float) and value % 1 == 0 and value >= 1
    ):
        raise ValueError(f"for_each is true, or a whole number of copies from 1, and not {value!r}")
    if value > MAX_COPIES:
        raise ValueError(f"for_each makes at most {MAX_COPIES:,} copies")
    return int(value)


def takes_lists(what: Diagram | type[Block], key: str) -> bool | None:
    """Whether a list is one value of this parameter, and not one for each copy. None if there is no such."""
    if isinstance(what, Diagram):
        parameters = lineage(what)[0][-1].data.get("parameters")
        if not isinstance(parameters, Mapping) or key not in parameters:
            return None
        written = parameters[key]
        return isinstance(written.get("value") if isinstance(written, Mapping) else written, list)
    option = what.declared(Option).get(key)
    if not isinstance(option, Parameter):
        return None if option is None or isinstance(option, Model) else True
    is_elementwise = any(
        port.size is None for kind in (Input, Output) for port in what.declared(kind).values()
    )
    return option.matrix or (option.vector and not is_elementwise)


def copies_in(kind: type[Block], given: Overrides) -> dict[str, int]:
    """How many copies there are of each of a block's models that has any."""
    counts = {}
    for key, model in kind.declared(Model).items():
        if model.copies:
            setting = kind.declared(Option)[model.copies]
            value = given[model.copies].work_out().value if model.copies in given else setting.default
            counts[key] = setting.convert(value, model.copies)
    return counts


def _counts(block: Block, arriving: Mapping[str, Signal]) -> Collection[int]:
    """How many copies each wire has values for."""
    ports, parameters = block.input_ports(), block.parameters()

    def size_of(name: str) -> int:
        if name in ports:
            return ports[name].size or 1
        return 1 if isinstance(value := parameters[name][1], Curve) else int(np.size(value))

    plain = {name: signal for name, signal in arriving.items() if signal.elements == ()}
    return [signal.size // size_of(name) for name, signal in plain.items()]
