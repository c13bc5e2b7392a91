"""A page: one sheet, and beside or below it the models and sub-diagrams that it holds."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..graph.syntax.report import AlreadyReported
from ..graph.wiring.sheet import End, Sheet
from ..graph.wiring.sources import find_source
from .layout.pinned import lay_out_at
from .layout.placement import Layout, lay_out
from .sketch import Sketch, sketch_of
from .text import shortened, text_width

MARGIN, FRAME_PADDING, FRAME_HEADER, TITLE_HEIGHT = 12.0, 12.0, 24.0, 26.0
TITLE_SIZE, CAPTION_SIZE = 12.0, 8.5
NOTE_SIZE, NOTE_PITCH, _NARROWEST_NOTE = 8.0, 11.0, 260.0
READABLE_BLOCKS = 40
"""More, with the insets, would be too small to read on a screen, and take seconds to lay out."""
_GAP, _MOST_INSETS = 18.0, 12


@dataclass(frozen=True)
class View:
    """A sheet on a page. One with a caption is an inset, in a frame; ``x`` to ``height`` include that."""

    sheet: Sheet
    layout: Layout
    caption: tuple[str, str] | None = None
    is_model: bool = False
    x: float = 0.0
    y: float = 0.0

    @functools.cached_property
    def notes(self) -> list[str]:
        """The sheet's notes, broken into lines that fit under it."""
        room, lines = max(self.layout.width, _NARROWEST_NOTE), []
        for note in self.sheet.sections.notes:
            lines.append("")
            for word in note.split():
                if lines[-1] and text_width(f"{lines[-1]} {word}", NOTE_SIZE) > room:
                    lines.append("")
                lines[-1] = f"{lines[-1]} {word}".lstrip()
        return lines

    def note_at(self, point: tuple[float, float]) -> int | None:
        """The number of the note at one of the layout's own points."""
        x, y = (point[axis] + self.origin[axis] - self.notes_origin[axis] for axis in (0, 1))
        row = math.floor((y - 2) / NOTE_PITCH)
        if not (0 <= row < len(self.notes) and 0 <= x <= text_width(self.notes[row], NOTE_SIZE)):
            return None
        above = sum(len(line.split()) for line in self.notes[:row])
        ends = itertools.accumulate(len(note.split()) for note in self.sheet.sections.notes)
        return sum(end <= above for end in ends)

    @property
    def notes_origin(self) -> tuple[float, float]:
        """Their top left corner."""
        return self.x + (FRAME_PADDING if self.caption else 0), self.origin[
            1
        ] + self.layout.top + self.layout.height + 6

    @property
    def width(self) -> float:
        inner = max([self.layout.width, *(text_width(line, NOTE_SIZE) for line in self.notes)])
        if not self.caption:
            return inner
        words = text_width(self.caption[0], CAPTION_SIZE, True) + text_width(self.caption[1], CAPTION_SIZE)
        return max(inner, words + 8) + 2 * FRAME_PADDING

    @property
    def height(self) -> float:
        notes = (len(self.notes) + 1) * NOTE_PITCH if self.notes else 0
        return self.layout.height + notes + (FRAME_HEADER + FRAME_PADDING + 4 if self.caption else 0)

    @property
    def origin(self) -> tuple[float, float]:
        """Where the layout's own point (0, 0) is."""
        x, y = (
            self.x + (self.width - self.layout.width) / 2,
            self.y + (FRAME_HEADER + 4 if self.caption else 0),
        )
        return x - self.layout.left, y - self.layout.top


@dataclass(frozen=True)
class Page:
    title: str
    views: list[View]
    width: float
    height: float


def views_of(sheet: Sheet, most_blocks: float = math.inf) -> list[View]:
    """The sheet, then what it holds, unless that makes too many blocks. What is alike is shown once."""
    holders: dict[Sketch, list[tuple[Sheet, bool]]] = {}
    for inner, is_model in inner_sheets(sheet):
        if (
            is_model
            or len(inner.nodes) > 1
            or any(node.kind == "expression" for node in inner.nodes.values())
        ):
            holders.setdefault(sketch_for(inner), []).append((inner, is_model))
    views = [view_of(sheet)]
    if len(sheet.nodes) + sum(len(users[0][0].nodes) for users in holders.values()) > most_blocks:
        return views
    for users in list(holders.values())[:_MOST_INSETS]:
        inner, is_model = users[0]
        paths = ", ".join(user.path.removeprefix(f"{sheet.path}.") for user, _ in users)
        views.append(
            View(inner, view_of(inner).layout, (shortened(paths, 60), shortened(inner.title, 70)), is_model)
        )
    return views


def view_of(sheet: Sheet, open_ports: bool = False) -> View:
    """One sheet, with its boxes where its ``layout:`` says, if it has one."""
    sketch, positions = sketch_for(sheet, open_ports), sheet.sections.layout
    return View(sheet, lay_out_at(sketch, positions) if positions else lay_out(sketch))


def inner_sheets(sheet: Sheet) -> Iterator[tuple[Sheet, bool]]:
    """Every sheet below this one, the nearest first, and whether it is a block's model."""
    found = [(model, True) for node in sheet.nodes.values() for model in node.models.values()]
    found = [(node.inner, False) for node in sheet.nodes.values() if node.inner] + found
    yield from found
    for inner, _ in found:
        yield from inner_sheets(inner)


def arrange(views: list[View], aspect: float, title: str = "") -> Page:
    """The views in rows, so that they come out largest in a space ``aspect`` times as wide as it is high."""
    widths = [view.width for view in views]
    runs = (sum(widths[i:j]) + _GAP * (j - i - 1) for j in range(len(views) + 1) for i in range(j))
    pages = [_in_rows(views, limit, title) for limit in sorted(runs) if limit >= max(widths)]
    return min(pages, key=lambda page: max(page.width, page.height * aspect))


def _in_rows(views: list[View], limit: float, title: str) -> Page:
    def width_of(row: list[View]) -> float:
        return sum(view.width for view in row) + _GAP * (len(row) - 1)

    rows: list[list[View]] = []
    for view in views:
        if rows and width_of([*rows[-1], view]) <= limit + 1e-6:
            rows[-1].append(view)
        else:
            rows.append([view])
    width = max(text_width(title, TITLE_SIZE, bold=True), *map(width_of, rows))
    placed, y = [], MARGIN + (TITLE_HEIGHT if title else 0)
    for row in rows:
        x, height = MARGIN + (width - width_of(row)) / 2, max(view.height for view in row)
        for view in row:
            placed.append(dataclasses.replace(view, x=x, y=y + (height - view.height) / 2))
            x += view.width + _GAP
        y += height + _GAP
    return Page(title, placed, width + 2 * MARGIN, y - _GAP + MARGIN)


def sketch_for(sheet: Sheet, open_ports: bool = False) -> Sketch:
    """Boxes that were placed keep all their ports, so that wires which were straight stay so."""
    return sketch_of(sheet, _reference(sheet), open_ports or bool(sheet.sections.layout))


def _reference(sheet: Sheet) -> End | None:
    """The port that is the true SOC, if the top sheet has one that is no output."""
    if sheet.path or sheet.sections.reference is None:
        return None
    try:
        source = find_source(sheet, str(sheet.sections.reference))
    except (ValueError, AlreadyReported):
        return None
    return None if any(wire.source == source and not wire.target.node for wire in sheet.wires) else source
