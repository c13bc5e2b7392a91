"""An ONNX graph as plain data, and its evaluation with ``jax.numpy``."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.backend import jax, jnp, register_tree
from .layers import LAYERS
from .operators import OPERATORS, check_size, constant

MOST_TURNS = 10_000
_MOST_NODE_TURNS = 500_000
_SMALL = 256
"""Constants up to this size are worked out at once with NumPy, as a later node may need them as a shape."""

Values = dict[str, Any]
Axes = tuple[int | str, ...]
"""A shape, with a name in place of each length that the file leaves open."""


class GraphError(ValueError):
    """A node cannot be evaluated. The message names it."""


@dataclass(frozen=True, eq=False)
class Node:
    """One operator. An input or output that is left out has an empty name."""

    name: str
    operator: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    attributes: Mapping[str, Any]

    def __str__(self) -> str:
        return f"the node '{self.name}' ({self.operator})"

    @property
    def bodies(self) -> list[Graph]:
        return [value for value in self.attributes.values() if isinstance(value, Graph)]

    def reads(self) -> Iterator[str]:
        """A body may read any value of the graph around it."""
        yield from filter(None, self.inputs)
        for body in self.bodies:
            yield from (*body.outputs, *(name for node in body.nodes for name in node.reads()))


@dataclass(frozen=True)
class Graph:
    """The nodes in running order. The file's ``digest`` stands for it in the key of compiled code."""

    digest: str
    nodes: tuple[Node, ...] = field(compare=False, repr=False)
    inputs: Mapping[str, Axes] = field(compare=False, repr=False)
    outputs: tuple[str, ...] = field(compare=False, repr=False)
    constants: Mapping[str, Any] = field(compare=False, repr=False)
    weight_shapes: Mapping[str, tuple[int, ...]] = field(compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class OnnxModel:
    """A graph and its weights. As a tree, the weights are the leaves."""

    graph: Graph
    weights: Mapping[str, Any]

    def __call__(self, inputs: Values) -> Values:
        outputs = self.graph.outputs
        return dict(zip(outputs, evaluate(self.graph, {**self.weights, **inputs}, outputs), strict=True))

    def _flatten(self) -> tuple[tuple[Any], Graph]:
        return (self.weights,), self.graph

    @classmethod
    def _unflatten(cls, graph: Graph, children: Any) -> OnnxModel:
        return cls(graph, children[0])


register_tree(OnnxModel)


def is_known(operator: str) -> bool:
    return operator in OPERATORS or operator in LAYERS or operator in ("If", "Loop")


def evaluate(graph: Graph, given: Values, wanted: Sequence[str]) -> list[Any]:
    """The values of these names, from the nodes that they need."""
    values = {**given, **graph.constants}
    for node in _needed(graph, wanted)[0]:
        try:
            results = _apply(node, [values[name] if name else None for name in node.inputs], values)
            results = results if isinstance(results, list) else [results]
            if any(node.outputs[len(results) :]):
                raise ValueError(f"its output '{node.outputs[-1]}' is not supported")
            for result in results:
                check_size(np.shape(result))
        except GraphError:
            raise
        except KeyError as error:
            raise GraphError(f"{node} reads {error}, which nothing before it gives") from error
        except Exception as error:  # NumPy and JAX have many ways to say that shapes do not fit.
            raise GraphError(f"{node} cannot run: {str(error).partition(chr(10))[0].rstrip('.')}") from error
        values.update(zip(node.outputs, results, strict=False))
    if lacking := [name for name in wanted if name not in values]:
        raise GraphError(f"no node gives the output '{lacking[0]}'")
    return [values[name] for name in wanted]


def _needed(graph: Graph, wanted: Sequence[str]) -> tuple[list[Node], set[str]]:
    """The nodes on which these values depend, and all the names that they read."""
    names, nodes = set(wanted), []
    for node in reversed(graph.nodes):
        if not names.isdisjoint(node.outputs):
            nodes.append(node)
            names.update(node.reads())
    return nodes[::-1], names


def _apply(node: Node, inputs: list[Any], around: Values) -> Any:
    if node.operator == "If":
        return _choose(around, *inputs, **node.attributes)
    if node.operator == "Loop":
        return _loop(around, *inputs, **node.attributes)
    function: Callable[..., Any] = OPERATORS.get(node.operator) or LAYERS[node.operator]
    attributes = {"num_outputs": len(node.outputs)} if node.operator == "Split" else {}
    known = inspect.signature(function).parameters
    if strange := [name for name in node.attributes if name not in known]:
        raise ValueError(f"its attribute '{strange[0]}' is not supported")
    is_small = all(x is None or (isinstance(x, np.ndarray | np.generic) and x.size <= _SMALL) for x in inputs)
    with np.errstate(all="ignore"):
        xp = np if is_small and node.operator in OPERATORS else jnp
        return function(xp, *inputs, **{**attributes, **node.attributes})


def _choose(around: Values, condition: Any, then_branch: Graph, else_branch: Graph) -> list[Any]:
    """PyTorch writes these for tests of a shape, and then only one branch may fit."""
    if isinstance(condition, np.ndarray | np.generic):
        branch = then_branch if condition else else_branch
        return evaluate(branch, around, branch.outputs)
    both = (evaluate(branch, around, branch.outputs) for branch in (then_branch, else_branch))
    return [jnp.where(condition.reshape(()), *pair) for pair in zip(*both, strict=True)]


def _loop(around: Values, most: Any, going: Any, *start: Any, body: Graph) -> list[Any]:
    """Keras writes a GRU as a loop. It becomes a scan, so that the C has one copy of its body."""

    def turn(carried: list[Any], number: Any) -> tuple[list[Any], list[Any]]:
        given = dict(zip(body.inputs, (number, np.True_, *carried), strict=True))
        results = evaluate(body, around | given, body.outputs[1:])
        return [*map(jnp.asarray, results[: len(start)])], [*map(jnp.asarray, results[len(start) :])]

    numbers = np.arange(_turns(around, most, going, start, body))
    last, stacked = jax.lax.scan(turn, [*map(jnp.asarray, start)], numbers)
    return [*last, *stacked]


def _turns(around: Values, most: Any, going: Any, start: Sequence[Any], body: Graph) -> int:
    """Runs only what the loop's condition depends on, which must be counters and not signals."""
    number, condition, *carried = body.inputs
    limit = MOST_TURNS + 1 if most is None else int(constant(most, "count").item())
    renewed = {condition: body.outputs[0]}
    following = dict(zip(carried, body.outputs[1:], strict=False))
    while more := following.keys() & _needed(body, [*renewed.values()])[1] - renewed.keys():
        renewed |= {name: following[name] for name in more}
    values = {condition: np.True_ if going is None else going, **dict(zip(carried, start, strict=True))}
    room = min(MOST_TURNS, _MOST_NODE_TURNS // max(len(body.nodes), 1))
    turns = 0
    while turns < limit and (going is None or constant(values[condition], "condition").item()):
        if turns == room:
            raise ValueError(f"it has more than {room:,} turns")
        given = {**around, **values, number: np.int64(turns)}
        values.update(zip(renewed, evaluate(body, given, [*renewed.values()]), strict=True))
        turns += 1
    return turns
