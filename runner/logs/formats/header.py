"""Find the header among titles, preambles and rows of units, in text or in a sheet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, zip_longest
from statistics import median_low

from ..notation.log_format import LogFormat
from ..notation.names import roles_named
from ..notation.numerals import EMPTY
from ..notation.timestamps import kind_of
from ..notation.units import parse_label, parse_unit, plain

Cells = Sequence[str]
_ENOUGH_ROWS = 30


@dataclass(frozen=True)
class Header:
    """Where a table starts.

    Attributes:
        names: One for each column. A column without a header is called by its position.
        first_row: The index of the first row of data.
        preamble: The text above.
        width: How many columns have a place in the header row; 0 if there is no such row.
        indent: If rows of several kinds are interleaved, how many empty cells start a row of ours.
    """

    names: list[str]
    first_row: int
    preamble: str
    width: int
    indent: int = 0


def count_values(row: Cells) -> int:
    """How many cells are numbers, times or dates."""
    return sum(kind_of(cell) is not None for cell in row)


def find_header(rows: Sequence[Cells]) -> Header | None:
    """The header of the table in these first rows of trimmed cells, or None if they hold no numbers."""
    typical = [count for row in rows[-_ENOUGH_ROWS:] if (count := count_values(row))]
    if not typical:
        return None
    needed = max(min(2, median_low(typical)), median_low(typical) // 3)
    # Each run of data, as the rows of words above it, its first row and its length.
    runs: list[tuple[list[int], int, int]] = []
    words: list[int] = []
    for index, row in enumerate(rows):
        values = count_values(row)
        if values < needed and not (values and runs and not words):
            if any(row) and (not values or len(roles_named(row)) > 1):
                words.append(index)
        elif words or not runs:
            if any(len(roles_named(rows[above])) > 1 for above in words[-4:]):
                return _header(rows, words[-4:], index)
            runs.append((words[-4:], index, 1))
            words = []
        else:
            runs[-1] = (*runs[-1][:2], runs[-1][2] + 1)
    if not runs:
        return None
    longest = max(runs, key=lambda run: run[2])
    same = (run for run in runs if [rows[i] for i in run[0][-1:]] == [rows[i] for i in longest[0][-1:]])
    return _header(rows, *next(same)[:2])


def stated_header(rows: Sequence[Cells], format: LogFormat) -> Header | None:
    """The header where a format says it is. Several rows are joined, and a last one of units is taken so."""
    skipped, count = format.skip_rows or 0, format.header_rows
    if count is None:
        header = find_header([[]] * skipped + list(rows[skipped:]))
        return header and replace(header, preamble=_joined(rows[:skipped]) + header.preamble)
    filled = [index for index in range(skipped, len(rows)) if any(rows[index])]
    if format.skip_rows is None:
        words = next((at for at, index in enumerate(filled) if count_values(rows[index]) > 1), 0)
        filled = filled[max(words - count, 0) :]
    data = [rows[index] for index in filled[count:][:_ENOUGH_ROWS]]
    if not any(map(count_values, data)):
        return None
    titles = [list(rows[index]) for index in filled[:count]]
    width = max(map(_filled_width, (*titles, *data)))
    titles = [(row + [""] * width)[:width] for row in titles]
    units = titles.pop() if count > 1 and any(map(parse_unit, titles[-1])) else [""] * width
    # A title that spans several columns stands only above the first of them.
    titles[:-1] = [list(accumulate(row, _or_left)) for row in titles[:-1]]
    names = [_with_unit(" ".join(parts).strip(), unit) for unit, *parts in zip(units, *titles, strict=True)]
    named = max((len(rows[index]) for index in filled[:count]), default=0)
    return Header(_filled(names), filled[count], _joined(rows[: filled[0]]), named)


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _joined(rows: Sequence[Cells]) -> str:
    return "\n".join(" ".join(row) for row in rows)


def _header(rows: Sequence[Cells], words: list[int], first_row: int) -> Header:
    data = [row for row in rows[first_row : first_row + _ENOUGH_ROWS] if count_values(row)]
    if len(data) > 1 and _heads_numbers(data[0], data[1:]) and not any(roles_named(rows[i]) for i in words):
        words, first_row, data = [first_row], first_row + 1, data[1:]
    width = max(map(_filled_width, data))
    # A first row with a faulty value has too few to count as data, but it must not be lost unnoticed.
    while words and first_row - 1 > words[-1] and _is_like(rows[first_row - 1], data[0]):
        first_row -= 1
    if not words:
        return Header(_filled([""] * width), first_row, "", 0)
    titled = {index: _apart(rows[index], width) for index in words if not _is_units(rows[index])}
    titled = titled or {words[-1]: list(rows[words[-1]])}
    chosen = max(titled, key=lambda i: (len(roles_named(titled[i])), sum(map(bool, titled[i])) > 1, i))
    names = titled[chosen]
    if units := next((rows[index] for index in words if index > chosen and _is_units(rows[index])), None):
        names = [_with_unit(name, unit) for name, unit in zip_longest(names, units, fillvalue="")]
    for position, name in enumerate(names[1 : len(data[0])]):
        if plain(name) in ("unit", "units"):
            names[position] = _with_unit(names[position], data[0][position + 1])
    indent = _indent(names)
    nested = any(_indent(rows[i]) < indent for i in words) and any(_indent(row) == indent for row in data)
    preamble = _joined(rows[:chosen])
    padded = names + [""] * (0 if nested else width - len(names))
    return Header(_filled(padded), first_row, preamble, len(names), indent if nested else 0)


def _filled(names: Sequence[str]) -> list[str]:
    return [name or f"column {position + 1}" for position, name in enumerate(names)]


def _apart(row: Cells, width: int) -> list[str]:
    """The names in a row, also where they have run together as ``Time, secs Speed, mph``."""
    names = re.findall(r"[^,\s][^,]*, \S+", row[0][:500]) if _filled_width(row) == 1 else []
    return names if len(names) == width else list(row)


def _heads_numbers(row: Cells, below: Sequence[Cells]) -> bool:
    """Whether a row that is mostly numbers is a header all the same, as ``SOC, 0, 25, 45`` is."""
    return row[0].lower() not in EMPTY and not kind_of(row[0]) and all(kind_of(other[0]) for other in below)


def _is_like(row: Cells, data: Cells) -> bool:
    """Whether a row has the same cells as a row of data, and a time or a date where that has one."""
    times = [at for at, cell in enumerate(data) if kind_of(cell) in ("date", "duration")]
    return len(row) == len(data) and any(kind_of(row[at]) == kind_of(data[at]) for at in times)


def _is_units(row: Cells) -> bool:
    cells = [cell for cell in row if cell]
    return 2 * sum(bool(parse_unit(cell)) or cell[0] in "[(" for cell in cells) > len(cells)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("[]() ")
    says_something = re.search(r"[\w%]", unit)
    return f"{name} [{unit}]" if name and says_something and not parse_label(name).unit else name


def _indent(row: Cells) -> int:
    return next((position for position, cell in enumerate(row) if cell), 0)


def _filled_width(row: Cells) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)
