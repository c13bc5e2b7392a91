"""How large a box is, and where its ports are. Lengths are in points, and y runs down."""

from __future__ import annotations

import math

from .sketch import Box, Port
from .text import text_width

GRID = 8
"""Every height is a multiple of this, so that two wires either line up or stay clearly apart."""
PITCH = 2 * GRID
HEADER = 3 * GRID
PADDING = 6.0
NAME_SIZE, KIND_SIZE, PORT_SIZE, SIGN_SIZE, DETAIL_SIZE, TERMINAL_SIZE = 9.0, 7.0, 7.5, 10.0, 7.0, 8.0
DETAIL_PITCH = 9.5
MODEL_PITCH = 2 * GRID
TERMINAL_TIP, TERMINAL_PITCH = 6.0, 10.5


def label_size(label: str) -> float:
    return SIGN_SIZE if len(label) == 1 and not label.isalnum() else PORT_SIZE


def box_width(box: Box) -> float:
    if box.is_terminal:
        return (
            max(text_width(name, TERMINAL_SIZE) for name in box.details or [box.name])
            + 2 * PADDING
            + TERMINAL_TIP
        )
    left, right = (
        max((text_width(port.label, label_size(port.label)) for port in ports), default=0.0)
        for ports in (box.inputs, box.outputs)
    )
    widths = [
        text_width(box.name, NAME_SIZE, bold=True),
        text_width(box.kind, KIND_SIZE),
        left + right + 12,
        *(text_width(line, DETAIL_SIZE) for line in box.details),
        *(text_width(line, DETAIL_SIZE) + 10 for line in box.models),
    ]
    return max(widths) + 2 * PADDING


def box_height(box: Box) -> float:
    if box.is_terminal:
        return PITCH * max(math.ceil((len(box.details) * TERMINAL_PITCH + 4) / PITCH), 1)
    details = GRID * math.ceil((len(box.details) * DETAIL_PITCH + 5) / GRID) if box.details else 0
    height = HEADER + port_rows(box) * PITCH + len(box.models) * MODEL_PITCH + details
    return max(height + (GRID if box.models and not details else 0), 4 * GRID)


def port_rows(box: Box) -> int:
    """One nameless input and one nameless output need no row of their own."""
    rows = max(len(box.inputs), len(box.outputs))
    return rows if rows > 1 or any(port.label for port in (*box.inputs, *box.outputs)) else 0


def port_offsets(box: Box, ports: tuple[Port, ...]) -> list[float]:
    """How far below the box's top each of one side's ports is."""
    rows = port_rows(box)
    if not rows:
        return [GRID * round(box_height(box) / 2 / GRID)] * len(ports)
    spare = (rows - len(ports)) // 2
    return [HEADER + GRID + PITCH * (spare + row) for row in range(len(ports))]
