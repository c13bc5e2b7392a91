"""Find the block, port or wire in a drawing that a problem is about."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...drawing.page import View
from ...drawing.sketch import Pin
from ...errors import Problem, Target
from ...graph.syntax.sections import OUTPUT_KEY
from ...graph.wiring.sheet import Sheet, Wire


@dataclass(frozen=True)
class Mark:
    """On a box, or on one of its ports, or on the wire into that."""

    message: str
    box: int
    pin: Pin | None = None
    is_on_wire: bool = False


def marks_of(problems: Iterable[Problem], view: View) -> list[Mark]:
    """A problem inside a sub-diagram or a model marks the block that holds it."""
    boxes, path = {placed.box.key: i for i, placed in enumerate(view.layout.boxes)}, view.sheet.path
    wired = {pin for wire in view.layout.nets for pin in wire.net.targets}
    marks = []
    for problem in problems:
        if not (target := problem.target) or not f"{target.sheet}.".startswith(f"{path}." if path else ""):
            continue
        is_here = target.sheet == path
        wire = wire_of(target, view.sheet) if is_here else None
        name = str(wire.target) if wire else target.name if is_here else target.sheet.removeprefix(f"{path}.")
        key, _, port = name.partition(".")
        if is_here and target.kind == "port" and not port:
            key, port = OUTPUT_KEY + key, key
        if key in boxes and not (is_here and target.kind == "parameter" and not port):
            pin = Pin(boxes[key], port, False)
            is_drawn = is_here and target.kind in ("port", "wire") and pin in view.layout.boxes[pin.box].pins
            marks.append(Mark(problem.message, pin.box, pin if is_drawn else None, is_drawn and pin in wired))
    return marks


def wire_of(target: Target, sheet: Sheet) -> Wire | None:
    """A problem names a wire's ends as they were written, or with their ports."""
    wires = (*sheet.loose_wires, *sheet.wires) if target.kind == "wire" else ()
    ends = target.source, target.name
    return next(
        (wire for wire in wires if ends in (wire.written, (str(wire.source), str(wire.target)))), None
    )
