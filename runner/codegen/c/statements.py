"""Write the needed nodes as C statements: in the blocks' order, and each outside any loop that it can be."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from ..identifiers import Namespace
from ..ir.combining import identity
from ..ir.liveness import Liveness
from ..ir.nodes import BOOL, Control, Node, Region, Store, Variable, stores_of
from ..ir.tensors import MOST_LISTED, SHORT, strides_of
from .expressions import ATOM, COMPARISON, NAME, UNARY, Expressions, Text, c_type
from .layout import Array, Compound, Statement

_LONGEST_INLINE = 60
_WORTH_HOISTING, _WORTH_KEEPING, _MOST_KEPT = 3, 8, 4096
_MOST_UNROLLED, _SHORT_BODY = 12, 3
"""In an inner loop of so few turns and statements, counting would cost as much as the work."""
_COUNTERS = "ijklmnpqrs"


class Target(NamedTuple):
    """A C variable, and what is to be put in it."""

    name: str
    stores: Sequence[Store]
    is_array: bool = True


@dataclass(eq=False)
class Scope:
    """A pair of braces: a region's, or those of a loop over ``index``."""

    parent: Scope | None = None
    index: Node | None = None
    origin: str = ""
    statement: Compound = field(default_factory=lambda: Compound("", []))
    texts: dict[Node, Text] = field(default_factory=dict)
    finished: dict[Node, Scope] = field(default_factory=dict)
    """Nodes that an earlier loop here worked out, with that loop."""
    kept: dict[Node, tuple[str, Node]] = field(default_factory=dict)
    """Nodes that an earlier loop here put in an array, with the array and their address."""

    def outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def loops(self) -> list[Scope]:
        """The loops over indices that enclose this scope in its region, outermost first."""
        return list(itertools.takewhile(lambda scope: scope.index, self.outwards()))[::-1]

    def base(self) -> Scope:
        return next(scope for scope in self.outwards() if not scope.index)

    def find(self, node: Node) -> Text | None:
        return next((scope.texts[node] for scope in self.outwards() if node in scope.texts), None)


@dataclass
class Writer:
    """Writes one function.

    Attributes:
        titles: The comment for each block's path.
        labels: Better names than their block's, for some nodes.
        table_name: Names a constant array, given the block that reads it, and sees that it is declared.
        overrun: The statement that ends a loop with too many turns. Without one, such loops have no bound.
    """

    needed: Liveness
    expressions: Expressions
    names: Namespace
    titles: Mapping[str, str]
    labels: Mapping[Node, str]
    table_name: Callable[[Node, str], str]
    overrun: str = ""
    _variables: dict[Variable, str] = field(default_factory=dict)

    def region(self, region: Region, scope: Scope) -> None:
        """Everything in the region that depends on no index."""
        for node in list(region.nodes.values()):
            if node in self.needed.uses and not node.free and not scope.find(node):
                self._write(node, scope)

    def text(self, node: Node, scope: Scope) -> Text:
        self._prepare([node], scope)
        found = scope.find(node)
        assert found, "a node has its text once it is prepared"
        return found

    def store(self, targets: Iterable[Target], scope: Scope) -> None:
        """Assignments that do not depend on each other. Those over the same indices share their loops."""
        groups: dict[tuple[Node, ...], list[tuple[Target, Store]]] = {}
        for target in targets:
            stores = target.stores
            zeros = [store for store in stores if store[1].equals(0)]
            places = [int(place.data) for place, _ in stores if place.op == "constant"]
            if len(zeros) > 2 * SHORT and sorted(places) == list(range(len(stores))):
                with self._loops([index := zeros[0][0].graph.index(len(stores))], scope) as inner:
                    self._assign(target, (index, zeros[0][1]), inner)
                stores = [store for store in stores if not store[1].equals(0)]
            for store in map(_as_one_loop, stores):
                groups.setdefault(_indices(store[0]), []).append((target, store))
        for indices, members in groups.items():
            with self._loops(indices, scope) as inner:
                self._prepare((node for _, store in members for node in store), inner)
                for target, store in members:
                    self._assign(target, store, inner)

    def _assign(self, target: Target, store: Store, scope: Scope) -> None:
        place, value = (self.text(node, scope).code for node in store)
        scope.statement.body.append(f"{target.name}{f'[{place}]' if target.is_array else ''} = {value};")

    def _prepare(self, roots: Iterable[Node], scope: Scope) -> None:
        pending, missing = list(roots), set()
        while pending:
            node = pending.pop()
            if node not in missing and not scope.find(node) and not self._recall(node, scope):
                missing.add(node)
                pending += () if node.op == "total" else node.args
        for node in sorted(missing, key=lambda node: node.number):
            if not scope.find(node):
                self._write(node, self._home(node, scope))

    def _home(self, node: Node, scope: Scope) -> Scope:
        return next(s for s in scope.outwards() if not s.index or s.index in node.free)

    def _recall(self, node: Node, scope: Scope) -> bool:
        """Read a node from an array, where that is better than working it out here."""
        if not node.cost:
            return False
        home = self._home(node, scope)
        if not any(node in outer.kept for outer in home.outwards()):
            earlier = next((s.finished[node] for s in home.base().outwards() if node in s.finished), None)
            if earlier:
                self._keep(node, earlier)
            elif node.cost >= _WORTH_HOISTING and len(home.loops()) > len(node.free):
                with self._loops(
                    [s.index for s in home.loops() if s.index in node.free], home.base()
                ) as inner:
                    self._prepare([node], inner)
                    self._keep(node, inner)
            else:
                return False
        name, place = next(outer.kept[node] for outer in home.outwards() if node in outer.kept)
        home.texts[node] = Text(f"{name}[{self.text(place, home).code}]", ATOM)
        return True

    def _keep(self, node: Node, loop: Scope) -> None:
        """Have a loop put a node's values in a new array."""
        indices = [scope.index for scope in loop.loops() if scope.index]
        shape = tuple(index.data[0] for index in indices)
        array = Array(self._name(node), c_type(node.dtype), math.prod(shape))
        place = node.graph.address(zip(indices, strides_of(shape), strict=True))
        loop.loops()[0].statement.before.append(array)
        loop.statement.body.append(
            f"{array.name}[{self.text(place, loop).code}] = {self.text(node, loop).code};"
        )
        loop.base().kept[node] = array.name, place

    @contextmanager
    def _loops(self, indices: Sequence[Node], scope: Scope) -> Iterator[Scope]:
        if not indices:
            yield scope
            return
        with self._counted(indices[0], indices[0].data[0], scope) as inner:
            inner.index = indices[0]
            with self._loops(indices[1:], inner) as innermost:
                yield innermost
        extents = {loop.index: loop.index.data[0] for loop in inner.loops() if loop.index}
        if (size := math.prod(extents.values())) <= _MOST_KEPT:
            worth = _WORTH_HOISTING if size <= MOST_LISTED else _WORTH_KEEPING
            worked_out = [n for n in inner.texts if n.cost >= worth and n.free == extents.keys()]
            inner.finished |= dict.fromkeys(worked_out, inner)
        scope.finished |= inner.finished

    @contextmanager
    def _counted(self, counter: Node, count: int, scope: Scope) -> Iterator[Scope]:
        depth = sum(outer.statement.header.startswith("for (int") for outer in scope.outwards())
        name = _COUNTERS[depth] if depth < len(_COUNTERS) else f"i{depth}"
        with self._braces(f"for (int32_t {name} = 0; {name} < {count}; {name}++)", scope) as inner:
            inner.texts[counter] = Text(name)
            yield inner
            body = inner.statement.body
            is_short = (
                count <= _MOST_UNROLLED
                and len(body) <= _SHORT_BODY
                and not any(isinstance(s, Compound) for s in body)
            )
            inner.statement.is_unrolled = bool(depth) and is_short

    @contextmanager
    def _open_loop(self, scope: Scope) -> Iterator[Scope]:
        turn = self.names.numbered("turn")
        header = f"for (int32_t {turn} = 0; {turn} <= MOST_TURNS; {turn}++)" if self.overrun else "for (;;)"
        with self._braces(header, scope) as inner:
            if self.overrun:
                inner.statement.body.append(Compound(f"if ({turn} == MOST_TURNS)", [self.overrun]))
            yield inner

    @contextmanager
    def _braces(self, header: str, scope: Scope) -> Iterator[Scope]:
        """The statement is added when it is complete, so that what it needs can still go before it."""
        inner = Scope(scope, origin=scope.origin, statement=Compound(header, []))
        yield inner
        scope.statement.body.append(inner.statement)

    def _write(self, node: Node, scope: Scope) -> None:
        match node.op:
            case "constant":
                scope.texts[node] = self.expressions.literal(node.data, node.dtype)
            case "table":
                scope.texts[node] = Text("")  # It is named when first read.
            case "variable" | "result":
                if node.op == "result" and node.data not in self._variables:
                    self._control(node, scope)
                scope.texts[node] = Text(node.data.name or self._variables[node.data])
            case "array" | "patched":
                self._array(node, scope)
            case "total":
                self._totals(node, scope)
            case "leave_unless":
                test = self.text(node.args[0], scope).within(ATOM)
                self._say(Compound(f"if (!{test})", ["break;"]), node, scope)
            case _:
                self._value(node, scope)

    def _value(self, node: Node, scope: Scope) -> None:
        args = [self.text(arg, scope) for arg in node.args]
        is_simple = node.op == "address" or (node.op == "neg" and args[0].level == NAME)
        if node.op == "load":
            memory = node.args[0]
            name = self.table_name(memory, node.origin) if memory.op == "table" else args[0].code
            is_scalar = memory.op in ("variable", "result") and not memory.data.shape
            text, is_simple = (
                Text(name if is_scalar else f"{name}[{args[1].code}]", ATOM),
                args[1].level == NAME,
            )
            is_simple = is_simple or node.args[1].op == "address"
        elif node.op == "search":
            text = self.expressions.of(node, [Text(self.table_name(node.args[0], node.origin)), *args[1:]])
        else:
            text = args[0] if node.op == "copy" else self.expressions.of(node, args)
        if node.op == "convert" and args[0].level > UNARY and node.args[0].dtype != BOOL:
            text = self.expressions.of(node, [self._named(args[0], node.args[0], scope)])  # MISRA 10.8
        is_shared = self.needed.uses[node] > 1 or node in self.needed.crossing or node in self.labels
        is_long = len(text.code) > _LONGEST_INLINE
        if text.level > NAME and not is_simple and (is_shared or is_long or node.op == "copy"):
            text = self._named(text, node, scope)
        scope.texts[node] = text

    def _named(self, text: Text, node: Node, scope: Scope) -> Text:
        name = self._name(node)
        self._say(f"const {c_type(node.dtype)} {name} = {text.code};", node, scope)
        return Text(name)

    def _array(self, node: Node, scope: Scope) -> None:
        name, stores = self._name(node), stores_of(node)
        self._say(Array(name, c_type(node.dtype), node.data), node, scope)
        if node.op == "patched":
            for part in (stores[:1], stores[1:]):
                self.store([Target(name, part)], scope)
        else:
            self.store([Target(name, stores)], scope)
            scope.kept |= {value: (name, place) for place, value in stores if place.free == value.free}
        scope.texts[node] = Text(name)

    def _totals(self, first: Node, scope: Scope) -> None:
        op, kind = first.data.op, first.dtype
        totals = [n for n in first.data.totals if n in self.needed.uses and n.free == first.free]
        totals = [node for node in totals if not scope.find(node)]
        names = {node: Text(self._name(node)) for node in totals}
        start = self.expressions.literal(identity(op, kind), kind).code
        for name in names.values():
            self._say(f"{c_type(kind)} {name.code} = {start};", first, scope)
        with self._loops([first.data.index], scope) as inner:
            self._prepare([node.args[0] for node in totals], inner)
            for node, name in names.items():
                terms = [name, self.text(node.args[0], inner)]
                total = self.expressions.operation(op, kind, terms, node.bounds is not None, kind == BOOL)
                inner.statement.body.append(f"{name.code} = {total.code};")
        scope.texts |= names

    def _control(self, result: Node, scope: Scope) -> None:
        control: Control = result.data.control
        variables = [variable for variable in control.variables if variable in self.needed.variables]
        for variable in variables:
            if homes := [home for home in variable.homes if home in self._variables]:
                self._variables[variable] = self._variables[homes[0]]
                continue
            name = self._variables[variable] = self._name(result)
            kind, size = c_type(variable.dtype), math.prod(variable.shape)
            if variable.shape:
                self._say(Array(name, kind, size), result, scope)
            else:
                start = f" = {self.text(variable.first[0][1], scope).code}" if variable.first else ""
                self._say(f"{kind} {name}{start};", result, scope)
        self.store([Target(self._variables[v], v.first) for v in variables if v.shape], scope)
        for number, region in enumerate(control.regions):
            with self._opening(control, number, scope) as inner:
                self.region(region, inner)
                # The rows that a scan puts out may read what it carries, so they are written first.
                moved = [v for v in variables if not self._is_in_place(v, region)]
                for stage in ([v for v in moved if not v.first], [v for v in moved if v.first]):
                    self.store(
                        [Target(self._variables[v], v.updates[region], bool(v.shape)) for v in stage], inner
                    )

    def _is_in_place(self, variable: Variable, region: Region) -> bool:
        """Whether a scan in this branch has already written the result."""
        sources = [value.args[0] if value.op == "load" else value for _, value in variable.updates[region]]
        names = {self._variables.get(source.data) if source.op == "result" else None for source in sources}
        return names == {self._variables[variable]}

    def _opening(self, control: Control, number: int, scope: Scope) -> AbstractContextManager[Scope]:
        if control.counter and control.counter.bounds:
            return self._counted(control.counter, control.counter.bounds[1] + 1, scope)
        if control.kind == "loop" or not control.condition:
            return self._open_loop(scope)
        if number == len(control.regions) - 1:
            return self._braces("else", scope)
        which = self.text(control.condition, scope)
        is_flag = control.condition.dtype == BOOL
        test = f"!{which.within(ATOM)}" if is_flag else f"{which.within(COMPARISON - 1)} <= {number}"
        return self._braces(f"{'else ' if number else ''}if ({test})", scope)

    def _name(self, node: Node) -> str:
        own = f"{node.origin.rpartition('.')[2]} {node.meaning}".strip()
        return self.names.numbered(self.labels.get(node) or own or "value")

    def _say(self, statement: Statement, node: Node, scope: Scope) -> None:
        if node.origin and node.origin != scope.origin:
            scope.origin = node.origin
            scope.statement.body.append(f"/* {self.titles[node.origin]} */")
        scope.statement.body.append(statement)


def _as_one_loop(store: Store) -> Store:
    """A copy of a whole matrix needs one loop, which a compiler turns into its quickest way to copy."""
    place, value = store
    if value.op != "load" or place.op != "address" or place.args != (indices := _indices(place)):
        return store
    source, shape = value.args[1], tuple(index.data[0] for index in indices)
    if source.args != indices or not source.data[1] == place.data[1] == tuple(strides_of(shape)):
        return store
    graph, index = place.graph, place.graph.index(math.prod(shape))
    flat = [graph.address([(index, 1)], address.data[0]) for address in (place, source)]
    return flat[0], graph.load(value.args[0], flat[1])


def _indices(place: Node) -> tuple[Node, ...]:
    return tuple(term for term in (place.args if place.op == "address" else [place]) if term.op == "index")
