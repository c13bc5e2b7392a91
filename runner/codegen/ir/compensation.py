"""Keep single precision from losing small increments.

At 10 Hz, 2 mA moves the SOC of a 2 Ah cell by 2.8e-8 a step, and a float near 0.9 is 6e-8 from the next. So a
state comes with a low part, which gathers what rounding takes from each addition. The low part follows its
value through sums, choices and moves; anything else drops it. Where it reaches the new state it is kept for
the next step, and everywhere else it is dead code.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from .algebra import apply
from .combining import combine, each
from .nodes import REAL, Node, Variable
from .tensors import Tensor, filled

Rule = Callable[[Sequence[Tensor]], list[Tensor]]


def low_part(tensor: Tensor) -> Tensor:
    return tensor.low or filled(tensor.graph.constant(0, REAL), tensor.shape)


def normalised(tensor: Tensor) -> Tensor:
    """The same sum of the two parts, with all that fits moved to the high one."""
    if tensor.low is None:
        return tensor
    low = combine(
        lambda x: apply("select", apply("isnan", x), x.like(0), x), tensor.low
    )  # After an infinity.
    total = each("add", tensor, low)
    return total.with_low(each("lost", tensor, low, total))


def moved_with_low(rule: Rule, operands: Sequence[Tensor], results: Sequence[Tensor]) -> list[Tensor]:
    """The results of a move or a choice, given the low parts that the same move gives."""
    lows = rule([low_part(operand) if operand.dtype == REAL else operand for operand in operands])
    return [result.with_low(low) for result, low in zip(results, lows, strict=True)]


def computed_with_low(name: str, operands: Sequence[Tensor], result: Tensor) -> Tensor:
    """The result of an operation, with its low part if the operation is one that passes it on."""
    first, last = operands[0], operands[-1]
    if result.dtype != REAL or (name == "sub" and first is last):
        return result
    if name in ("add", "add_any", "sub"):
        second = each("neg", last) if name == "sub" else last
        carried = each("sub" if name == "sub" else "add", low_part(first), low_part(last))
        result = result.with_low(each("add", carried, each("lost", first, second, result)))
        # The difference of two nearly equal values, such as sigma points, lies mostly in their low parts.
        return normalised(result) if name == "sub" and first.low and last.low else result
    if name in ("min", "max", "clamp"):
        return result.with_low(combine(_of_the_chosen, result, *operands, *map(low_part, operands)))
    if name == "neg":
        return result.with_low(each("neg", low_part(first)))
    if name in ("convert_element_type", "rem") and first.low and first.shape == result.shape:
        return result.with_low(first.low)
    if name in ("mul", "div"):
        for value, factor in ((first, last), (last, first))[: 1 + (name == "mul")]:
            if value.low and all(_is_exact_factor(node, name) for node in factor.nodes.flat):
                return result.with_low(each(name, value.low, factor))
    return result


def accumulators(lows: Mapping[Variable, Tensor]) -> set[Variable]:
    """Of these low parts, given with their next values: those that come back to themselves through a sum."""
    import networkx

    flow = networkx.DiGraph((node, low) for low, tensor in lows.items() for node in tensor.nodes.flat)
    pending = [node for node in flow if isinstance(node, Node)]
    while pending:
        sources = _sources(node := pending.pop())
        pending += {source for source in sources if isinstance(source, Node) and source not in flow}
        flow.add_edges_from((source, node) for source in sources)
    cycles = networkx.strongly_connected_components(flow)
    sums = [cycle for cycle in cycles if any(getattr(item, "op", "") in ("add", "sub") for item in cycle)]
    return {low for cycle in sums for low in cycle if low in lows}


def without_cancellation(left: Node, right: Node) -> Node:
    """``left − right``, where 1 − exp(x) keeps its digits for a small x."""
    if left.equals(1) and right.op == "exp":
        return apply("neg", apply("expm1", right.args[0]))
    if right.equals(1) and left.op == "exp":
        return apply("expm1", left.args[0])
    return apply("sub", left, right)


def _sources(node: Node) -> Sequence[Node | Variable]:
    """Where the value of a low part comes from."""
    if node.op in ("variable", "result"):
        stores = [*node.data.first, *(store for update in node.data.updates.values() for store in update)]
        return [value for _, value in stores] if node.data.control else [node.data]
    return node.args[1:] if node.op == "select" else () if node.op == "lost" else node.args


def _is_exact_factor(node: Node, name: str) -> bool:
    """±1, or a flag that resets a sum."""
    is_flag = node.op == "convert" and node.args[0].dtype.kind == "b"
    return node.equals(1) or node.equals(-1) or (name == "mul" and is_flag)


def _of_the_chosen(result: Node, *values_and_lows: Node) -> Node:
    count, chosen = len(values_and_lows) // 2, result.like(0)
    for value, low in zip(values_and_lows[:count], values_and_lows[count:], strict=True):
        chosen = apply("select", apply("eq", result, value), low, chosen)
    return chosen
