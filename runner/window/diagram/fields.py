"""A value that the window offers as text to edit."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import SAME, Option, Parameter, Setting

from ...drawing.labels import written
from ...graph.edits.writing import as_yaml
from ...plots.panels import unit_symbol

_NUDGE = 1.1
_FORMULA_PLACE = re.compile(r"(?:line (\d+), )?column (\d+) of ")
_LEADING_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(\s*\*(?:[^-+]*|\s*\(.*\)))?")


@dataclass(frozen=True)
class Field:
    """``path`` is as for ``--set``. ``placeholder`` stands in where there is no text.

    Attributes:
        note: Its unit and bounds, or what its formula comes to.
        table: Its value, if that is one.
        is_changed: Whether it differs from the file's.
        role: What it sets if that is no parameter, such as a block's ``name``.
        is_long: Whether it may have several lines.
        row: In a table, the texts that start its row, by their headings. Its ``label`` is its column's.
        is_rare: Whether it comes after the usual ones.
    """

    path: str
    label: str
    text: str
    note: str = ""
    doc: str = ""
    placeholder: str = ""
    is_wired: bool = False
    declared: Option | None = None
    table: Curve | None = None
    choices: tuple[str, ...] = ()
    is_changed: bool = False
    mistake: str = ""
    role: str = ""
    is_long: bool = False
    row: tuple[tuple[str, str], ...] = ()
    is_rare: bool = False

    @property
    def has_arrows(self) -> bool:
        is_count = isinstance(self.declared, Setting) and self.declared.kind in (int, float)
        return not (self.is_wired or self.choices) and (is_count or isinstance(self.declared, Parameter))

    @property
    def mistake_at(self) -> tuple[int, int] | None:
        """The start and the end in the text of what a formula's mistake is about."""
        lines = self.text.split("\n")
        if (place := _FORMULA_PLACE.search(self.mistake)) and (line := int(place[1] or 1)) <= len(lines):
            start = sum(len(each) + 1 for each in lines[: line - 1])
            start += max(min(int(place[2]), len(lines[line - 1])) - 1, 0)
            word = re.match(r"[$\w.]+", self.text[start:])
            return start, start + (word.end() if word else 1)
        names = re.finditer(r"\$[\w.]+", self.text)
        meant = (
            name
            for name in names
            if re.search(rf"[$']{re.escape(name[0].rpartition('.')[2].lstrip('$'))}\b", self.mistake)
        )
        return next((name.span() for name in meant), None)

    def nudged(self, text: str, steps: int) -> str:
        """A tenth more or less for each step, within the bounds. A table or a formula is scaled."""
        text = text.strip()
        if self.table is not None and "$" not in text:
            return as_yaml(_rounded((self.table * _NUDGE**steps).to_data()))
        if "$" in text and text[0] not in "[{" and not _LEADING_NUMBER.fullmatch(text):
            text = f"1 * ({text})" if re.search(r"[-+]", text) else f"1 * {text}"
        if not (match := _LEADING_NUMBER.fullmatch(text or self.placeholder.partition(" (")[0])):
            return text
        number, declared = float(match[1]), None if match[2] else self.declared
        if isinstance(declared, Setting) and declared.kind is int:
            number += steps
        else:
            number = float(f"{number * _NUDGE ** (steps if number > 0 else -steps) or 0.001 * steps:.3g}")
        if isinstance(declared, Parameter | Setting):
            number = number if declared.high is None else min(number, declared.high)
            number = number if declared.low is None else max(number, declared.low)
        return f"{written(float(number))}{match[2] or ''}"


def unit_and_bounds(declared: Option | None) -> str:
    """As in "Ω, ≥ 0"."""
    if not isinstance(declared, Parameter | Setting):
        return ""
    unit, above = (declared.unit, declared.above) if isinstance(declared, Parameter) else (None, None)
    limits = {">": above, "≥": declared.low, "≤": declared.high}
    bounds = [f"{sign} {bound:g}" for sign, bound in limits.items() if bound is not None]
    if declared.low is not None and declared.high is not None:
        bounds = [f"{declared.low:g} to {declared.high:g}"]
    return ", ".join(filter(None, ["" if unit == SAME else unit_symbol(unit), *bounds])).replace("-0.", "−0.")


def _rounded(data: Any) -> Any:
    if isinstance(data, dict):
        return {
            key: _rounded(item) if key in ("values", "polynomial") else item for key, item in data.items()
        }
    return [_rounded(item) for item in data] if isinstance(data, list) else float(f"{data:.10g}")
