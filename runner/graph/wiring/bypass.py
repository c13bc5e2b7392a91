"""Blocks that are switched off or passed through, and the wires that then carry nothing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cellwire.blocks.core.declarations import Setting

from ...errors import suggest
from .sheet import End, Node, Sheet, Wire

IF_USED = "if_used"


def set_bypass(node: Node, enabled: Any, bypass: Any, required: list[str]) -> None:
    """Set ``node.passes`` from the values of ``enabled`` and ``bypass``, and the inputs that it needs."""
    inputs, outputs = node.input_names() or [], node.output_names() or []
    node.only_if_used = isinstance(enabled, str) and enabled == IF_USED
    if not (node.only_if_used or _is_true(enabled, f"enabled, unless it is {IF_USED},")):
        node.passes = {}
    elif isinstance(bypass, Mapping):
        for name, known in (*((out, outputs) for out in bypass), *((to, inputs) for to in bypass.values())):
            if name not in known:
                raise ValueError(f"bypass pairs outputs with inputs, not '{name}'. {suggest(name, known)}")
        node.passes = dict(bypass)
    elif _is_true(bypass, "bypass"):
        is_simple = len(required) == len(outputs) == 1
        node.passes = {outputs[0]: required[0]} if is_simple else {n: n for n in outputs if n in inputs}
        if not node.passes and inputs and outputs:
            example = f"{{{outputs[0]}: {inputs[0]}}}"
            raise ValueError(f"say which input stands in for which output, as in 'bypass: {example}'")


def leave_out_dead_wires(sheet: Sheet) -> list[Wire]:
    """Make loose, and give, the wires that start at a block which is off or has lost that output."""
    dead: list[Wire] = []
    while any(node.passes is not None or node.only_if_used for node in sheet.nodes.values()):
        fed = {wire.target for wire in sheet.wires}
        found = [wire for wire in sheet.wires if _is_dead(wire.source, sheet, fed)]
        sheet.wires, dead = [wire for wire in sheet.wires if wire not in found], dead + found
        used = {wire.source.node for wire in sheet.wires if _is_taken(wire.target, sheet)}
        used |= {end.node for bus in sheet.buses.values() for end in bus.values()}
        idle = [n for n in sheet.nodes.values() if n.only_if_used and n.passes != {} and n.name not in used]
        for node in idle:
            node.passes = {}
        if not found and not idle:
            break
    sheet.loose_wires += dead
    return dead


def drop_dead_outputs(sheet: Sheet) -> None:
    """Once the sheet is wired for good, it loses the outputs whose blocks are off."""
    fed = {wire.target for wire in sheet.wires}
    for wire in (wire for wire in sheet.loose_wires if not wire.target.node):
        if wire.target.port in sheet.sections.outputs and _is_dead(wire.source, sheet, fed):
            del sheet.sections.outputs[wire.target.port]
            sheet.sections.loose_outputs.append(wire.target.port)


def _is_true(value: Any, name: str) -> bool:
    """Arithmetic such as ``not $smooth`` gives 0 or 1."""
    is_number = isinstance(value, int | float | np.ndarray) and not np.ndim(value) and value in (0, 1)
    return bool(value if is_number else Setting(bool).convert(value, name))


def _is_dead(source: End, sheet: Sheet, fed: set[End]) -> bool:
    passes = node.passes if (node := sheet.nodes.get(source.node or "")) else None
    return passes is not None and End(source.node, passes.get(source.port, "")) not in fed


def _is_taken(target: End, sheet: Sheet) -> bool:
    passes = sheet.nodes[target.node].passes if target.node else None
    return passes is None or target.port in passes.values()
