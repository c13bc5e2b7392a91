"""Walk the operations that JAX traced, and build their nodes. All that depends on JAX's version is here."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from ..ir.algebra import convert
from ..ir.combining import combine, patched
from ..ir.compensation import computed_with_low, moved_with_low, without_cancellation
from ..ir.nodes import REAL, Graph, Node, type_of
from ..ir.tensors import LISTED, SHORT, UNIFORM, Axis, Tensor, constant, filled, generate
from .arithmetic import ELEMENTWISE, REDUCTIONS, Unsupported, product, total
from .control import branch, keep_finished, loop, row_of
from .movement import MOVES
from .naming import name_of
from .rewrites import REWRITES

Scopes = tuple[str, ...]

_CALLS = (
    "jit",
    "pjit",
    "closed_call",
    "core_call",
    "remat2",
    "checkpoint",
    "custom_jvp_call",
    "custom_vjp_call",
)
_REASONS = {
    "callback": "plain Python (python = True, or a callback). Write its step with jax.numpy",
    **dict.fromkeys(
        ("random_", "threefry"), "jax.random. Use a RandomState, with normal or uniform from cellwire.blocks"
    ),
}


class Translator:
    """An operation that cannot be translated becomes a ``refused`` node, which matters only if it is needed.

    Args:
        blocks: The path of the block that each sequence of named scopes stands for.
        single: Whether the code will compute in single precision.
        exact: Whether results must be XLA's. A product with a written 0 then keeps a NaN, and what a block
            computes in less than double precision is refused.
    """

    def __init__(
        self, graph: Graph, blocks: Mapping[Scopes, str], single: bool = False, exact: bool = False
    ) -> None:
        self.graph, self._blocks, self._single, self._exact = graph, blocks, single, exact
        self._scopes: Scopes = ()
        self._calls = 0

    def run(self, traced: Any, operands: Sequence[Tensor]) -> list[Tensor]:
        """The results of a jaxpr."""
        jaxpr, outer, meaning = getattr(traced, "jaxpr", traced), self._scopes, self.graph.meaning
        constants = [self._constant(value) for value in getattr(traced, "consts", ())]
        values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *operands], strict=True))

        def look_up(atom: Any, is_factor: bool = False) -> Tensor:
            if not isinstance(atom, Literal):
                return values[atom]
            aval: Any = atom.aval
            tensor = self._constant(np.asarray(atom.val, aval.dtype))
            if is_factor and tensor.dtype == REAL and not tensor.shape and tensor.item().equals(0):
                return filled(self.graph.node("copy", REAL, [tensor.item()]))
            return tensor

        for equation in _needed(jaxpr):
            self._enter(outer, str(equation.source_info.name_stack))
            if not (self._exact or self._calls):  # A called function is traced once, for its first caller.
                self.graph.meaning = name_of(equation)
            is_product = self._exact and equation.primitive.name in ("mul", "div")
            try:
                results = self._apply(equation, [look_up(atom, is_product) for atom in equation.invars])
            except Unsupported as reason:
                results = [self._refused(str(reason), variable.aval) for variable in equation.outvars]
            values |= zip(equation.outvars, results, strict=True)
        self._enter(outer, "")
        self.graph.meaning = meaning
        return [look_up(atom) for atom in jaxpr.outvars]

    def _enter(self, scopes: Scopes, name_stack: str) -> None:
        for name in re.sub(r"\w+\(|\)", "", name_stack).split("/") if name_stack else ():
            scopes = (*scopes, name) if (*scopes, name) in self._blocks else scopes
        self._scopes, self.graph.origin = scopes, self._blocks.get(scopes, "")

    def _apply(self, equation: Any, operands: list[Tensor]) -> list[Tensor]:
        name, params = equation.primitive.name, equation.params
        if name in _CALLS:
            self._calls += 1
            results = self.run(params.get("jaxpr") or params["call_jaxpr"], operands)
            self._calls -= 1
            return results
        if name in ("cond", "while", "scan", "custom_linear_solve"):
            rule: Callable[..., list[Tensor]] = getattr(self, f"_{name}")
            return rule(operands, **params)
        for operand in operands:
            if operand.nodes.size == 1 and operand.item().op == "refused" and not operand.item().args:
                return [self._refused(operand.item(), variable.aval) for variable in equation.outvars]
        if reason := next((text for part, text in _REASONS.items() if part in name), None):
            raise Unsupported(reason)
        avals = [variable.aval for variable in equation.outvars]
        if not all(_is_plain(aval.dtype) for aval in avals):
            raise Unsupported("complex numbers")
        if self._exact and any(_is_narrow(atom.aval.dtype) for atom in (*equation.invars, *equation.outvars)):
            raise Unsupported("less than double precision")
        if not any(aval.size for aval in avals):
            return [self._constant(np.zeros(aval.shape, aval.dtype)) for aval in avals]
        if name == "call_hi_primitive":
            return self._rewritten(equation.primitive.to_lojax, equation, operands)
        if name in REWRITES and (name != "scatter" or params.get("update_jaxpr") is None):
            return self._rewritten(REWRITES[name], equation, operands)
        return self._compute(name, operands, params, avals[0])

    def _compute(self, name: str, operands: list[Tensor], params: Any, aval: Any) -> list[Tensor]:
        def rule(inputs: Sequence[Tensor]) -> list[Tensor]:
            found = self._basic(name, inputs, params, aval)
            return [result.folded() for result in (found if isinstance(found, list) else [found])]

        results = rule(operands)
        if not any(operand.low for operand in operands):
            return results
        if name in MOVES or name == "select_n":
            return moved_with_low(rule, operands, results)
        return [computed_with_low(name, operands, results[0])]

    def _basic(self, name: str, operands: Sequence[Tensor], params: Any, aval: Any) -> Tensor | list[Tensor]:
        dtype = type_of(aval.dtype)
        if name in MOVES:
            return MOVES[name](*operands, **params)
        if name == "sub" and self._single:
            return combine(without_cancellation, *operands)
        if name == "add" and (summed := patched(*operands) or patched(*operands[::-1])):
            return summed
        if name in ELEMENTWISE:
            function = functools.partial(ELEMENTWISE[name], **params)
            return combine(function, *operands, dtype=dtype, is_product=name == "mul")
        if name in REDUCTIONS:
            return total(REDUCTIONS[name], operands[0], list(params["axes"]))
        if name == "dot_general":
            return product(operands[0], operands[1], params["dimension_numbers"], dtype)
        if name == "iota":
            along, extent = params["dimension"], aval.shape[params["dimension"]]
            plan: list[Axis] = [UNIFORM] * len(aval.shape)
            plan[along] = self.graph.index(extent) if extent > SHORT else LISTED
            return generate(self.graph, aval.shape, dtype, plan, lambda where: convert(where[along], dtype))
        if name == "platform_index":
            fitting = [names is None or "cpu" in names for names in params["platforms"]]
            return filled(self.graph.constant(fitting.index(True), dtype))
        raise Unsupported(f"the operation '{name}', for which there is no C code. Write the step without it")

    def _rewritten(self, function: Callable[..., Any], equation: Any, operands: list[Tensor]) -> list[Tensor]:
        shapes = [jax.ShapeDtypeStruct(atom.aval.shape, atom.aval.dtype) for atom in equation.invars]
        return self.run(jax.make_jaxpr(lambda *args: function(*args, **equation.params))(*shapes), operands)

    def _cond(self, operands: list[Tensor], *, branches: Any, **_: Any) -> list[Tensor]:
        bodies = [functools.partial(self.run, traced) for traced in branches]
        return branch(self.graph, operands[0].item(), bodies, operands[1:])

    def _while(
        self, operands: list[Tensor], *, cond_nconsts: int, body_nconsts: int, **params: Any
    ) -> list[Tensor]:
        for_test, rest = operands[:cond_nconsts], operands[cond_nconsts:]
        for_body, start = rest[:body_nconsts], rest[body_nconsts:]
        ends: list[Tensor] = []

        def test(carried: list[Tensor]) -> list[Tensor]:
            ends[:] = self.run(params["cond_jaxpr"], [*for_test, *carried])
            return [total("or", ends[0], list(range(len(ends[0].shape))))]

        def body(carried: list[Tensor], _: Node) -> list[Tensor]:
            results = self.run(params["body_jaxpr"], [*for_body, *carried])
            # Under vmap there is a test for each element, and one that has failed changes no more.
            return keep_finished(ends[0], carried, results) if ends[0].shape else results

        return loop(self.graph, start, body, test)

    def _scan(
        self, operands: list[Tensor], *, jaxpr: Any, length: int, reverse: bool, **params: Any
    ) -> list[Tensor]:
        if "ft_in" in params:
            fixed, start, arrays = map(list, params["ft_in"].update(operands).unpack())
        else:
            first, last = params["num_consts"], params["num_consts"] + params["num_carry"]
            fixed, start, arrays = operands[:first], operands[first:last], operands[last:]
        if not length:
            rows = [atom.aval for atom in getattr(jaxpr, "jaxpr", jaxpr).outvars[len(start) :]]
            return [*start, *(self._constant(np.zeros((0, *row.shape), row.dtype)) for row in rows)]
        arrays = [
            array if array.known or not array.size else array.stored().with_low(array.low) for array in arrays
        ]

        def body(carried: list[Tensor], turn: Node) -> list[Tensor]:
            return self.run(jaxpr, [*fixed, *carried, *(row_of(array, turn) for array in arrays)])

        return loop(self.graph, start, body, length, reverse)

    def _custom_linear_solve(
        self, operands: list[Tensor], *, const_lengths: Any, jaxprs: Any, **_: Any
    ) -> list[Tensor]:
        first = const_lengths.matvec + const_lengths.vecmat
        return self.run(
            jaxprs.solve, operands[first : first + const_lengths.solve] + operands[sum(const_lengths) :]
        )

    def _constant(self, value: Any) -> Tensor:
        if hasattr(value, "dtype") and not _is_plain(value.dtype):
            return self._refused(
                "complex numbers" if "complex" in str(value.dtype) else _REASONS["random_"], value
            )
        return constant(self.graph, value)

    def _refused(self, cause: str | Node, like: Any) -> Tensor:
        dtype = type_of(like.dtype) if _is_plain(like.dtype) else REAL
        data = cause.data if isinstance(cause, Node) else (self.graph.origin, cause)
        return filled(self.graph.node("refused", dtype, data=data), tuple(like.shape))


def _needed(jaxpr: Any) -> list[Any]:
    """The operations on which the results depend. Differentiation leaves many others."""
    wanted, needed = {id(atom) for atom in jaxpr.outvars}, []
    for equation in reversed(jaxpr.eqns):
        if not wanted.isdisjoint(map(id, equation.outvars)):
            needed.append(equation)
            wanted.update(map(id, equation.invars))
    return needed[::-1]


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and type_of(dtype).kind in "biuf"


@functools.cache
def _is_narrow(dtype: Any) -> bool:
    return bool(type_of(dtype) == REAL and dtype != REAL)
