"""The engine's tick as a C loop. Unlike firmware, it takes its parameters at run time and keeps all state.

Everything in it is named by a number, so no text from a diagram or a cell is in the code.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import Any

from cellwire.blocks.systems.system import System

from ...errors import CellwireError
from ..identifiers import Namespace
from ..ir.liveness import Liveness
from ..ir.nodes import REAL, Graph, Node, Variable, type_of
from ..ir.tensors import contents
from ..lowering.control import Slot
from ..lowering.translate import Translator
from ..tracing import scoped_blocks
from .expressions import Expressions, c_type
from .parts import cut_into_parts
from .statements import Scope, Target, Writer
from .templates import fill

_FAULT = 2


class _Numbers(Namespace):
    def __init__(self) -> None:
        self._numbers = itertools.count()

    def numbered(self, text: str) -> str:
        return f"v{next(self._numbers)}"


def simulator_source(traced: Any, system: System, parameters: Sequence[int], state: Sequence[int]) -> str:
    """Raises CellwireError if the tick needs something that has no C code.

    Args:
        traced: From the parameters, the state and a sample to the new state, the record and the status.
        parameters, state: Where each leaf starts in its buffer of doubles.
    """
    places = [*(("p", at) for at in parameters), *(("s", at) for at in state), ("in", 0)]
    variables = [_in_buffer(*place, aval) for place, aval in zip(places, traced.in_avals, strict=True)]
    graph, kept = Graph(), variables[len(parameters) : -1]
    translator = Translator(graph, {scopes: path for scopes, path, _ in scoped_blocks(system)}, exact=True)
    *results, status = translator.run(traced, [contents(graph, variable) for variable in variables])

    targets, width, needed = [], 0, Liveness()
    for tensor in results[len(kept) :]:
        targets.append(Target(f"(out + {width})", tensor.stores()))
        width += tensor.size
    for variable, tensor in zip(kept, results, strict=False):
        Slot(variable, None).update(tensor)
        targets.append(Target(variable.name, variable.updates.pop(graph.root), bool(variable.shape)))
    needed.need([status.item()])
    needed.need_stores(store for target in targets for store in target.stores)
    for path, reason in (node.data for node in needed.uses if node.op == "refused"):
        raise CellwireError(f"{path or 'A block'} cannot run as native code, because it uses {reason}.")

    expressions, tables, scope = Expressions(single=False), dict[Node, str](), Scope()
    writer = Writer(
        needed,
        expressions,
        _Numbers(),
        collections.defaultdict(str),
        {},
        lambda table, _: tables.setdefault(table, f"table{len(tables)}"),
    )
    writer.region(graph.root, scope)
    test = f"if ((f->status = {writer.text(status.item(), scope).code}) == {_FAULT}) return false;"
    scope.statement.body.append(test)
    writer.store(targets, scope)
    frame, parts = cut_into_parts(scope.statement.body)
    definitions = [
        f"static const {c_type(node.dtype)} {name}[] = {{{', '.join(expressions.literals(node.data))}}};"
        for node, name in tables.items()
    ]
    # A tick in one part goes into the loop, where work on parameters alone is done once.
    kind = "static bool" if len(parts) == 1 else "__attribute__((noinline)) static bool"
    return fill(
        __file__,
        "simulator.c",
        definitions="".join(f"{text}\n" for text in (*definitions, *expressions.helpers.values())),
        frame="\n".join(frame),
        parts="".join(f"{kind} part{n}(ARGUMENTS) {{\n{p}\nreturn true;\n}}\n" for n, p in enumerate(parts)),
        calls=" && ".join(f"part{n}(p, s, in, out, f)" for n in range(len(parts))),
        inputs=variables[-1].shape[0],
        outputs=width,
    )


def _in_buffer(buffer: str, offset: int, aval: Any) -> Variable:
    dtype, is_given = type_of(aval.dtype), buffer != "s"
    start = f"({buffer} + {offset})"
    start = start if dtype == REAL else f"(({'const ' * is_given}{c_type(dtype)} *){start})"
    return Variable(aval.shape, dtype, name=start if aval.shape else f"{start}[0]", is_given=is_given)
