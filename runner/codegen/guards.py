"""The test that a step makes before it keeps its result: is anything NaN or infinite without excuse?"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...blocks.core.declarations import State
from ...blocks.core.system import System
from .ir.algebra import apply
from .ir.combining import combine, reduce
from .ir.nodes import BOOL, REAL, Graph, Node
from .ir.tensors import Tensor


def any_of(graph: Graph, tests: Iterable[Node]) -> Node:
    return functools.reduce(functools.partial(apply, "or"), dict.fromkeys(tests), graph.constant(False, BOOL))


def faulty_signals(system: System, signals: Mapping[str, Tensor], sources: Iterable[str]) -> Iterator[Node]:
    """Tests of these signals, and of those whose NaN they would pass on as if it were a missing reading."""
    stages = {stage.path: stage for stage in system.plan.stages}
    pending, seen = list(sources), set(system.input_ports())
    while pending:
        if (source := pending.pop(0)) in seen:
            continue
        seen.add(source)
        path, value = system.owner(source), signals[source]
        block = system.blocks[path]
        feeds = [feed for _, feed in stages[path].inputs] if block.passes_missing else []
        pending += feeds
        yield _anywhere(_is_infinite if feeds or _may_be_missing(system, source) else _is_not_finite, value)
        if feeds and not _may_be_missing(system, source):
            is_excused = any_of(value.graph, (_anywhere(_is_nan, signals[feed]) for feed in feeds))
            yield apply("and", _anywhere(_is_nan, value), apply("not", is_excused))


def faulty_state(declared: State, value: Tensor) -> Iterator[Node]:
    """A test of one part of the new state, unless its block may remember a missing reading there."""
    if value.dtype == REAL and not declared.may_be_missing:
        yield _anywhere(_is_nan, value)


def _may_be_missing(system: System, source: str) -> bool:
    path = system.owner(source)
    return system.blocks[path].output_ports()[source[len(path) + 1 :]].may_be_missing


def _anywhere(test: Any, tensor: Tensor) -> Node:
    return reduce("or", combine(test, tensor, dtype=BOOL), range(len(tensor.shape))).item()


def _is_nan(value: Node) -> Node:
    return apply("isnan", value)


def _is_not_finite(value: Node) -> Node:
    return apply("not", apply("isfinite", value))


def _is_infinite(value: Node) -> Node:
    return apply("eq", apply("fabs", value), value.like(np.inf))
