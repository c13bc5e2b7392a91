"""The direction of a current without a sign, from the list of steps that stands above the table."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby

import numpy as np
import polars as pl

from ...errors import CellwireError
from ..arrays import Floats, changes
from ..formats.table import Table, with_column
from ..notation.numerals import to_numbers
from .physics import looks_unsigned, physical_sign
from .roles import Columns

#: A tester's own count of a step's charge and the sum of its rows differ by less than this share.
_TOLERANCE = 0.05
_MISFIT = (
    "the charge of the steps that are listed above the table is not that of its rows, "
    "so they give the current no direction."
)


def with_listed_steps(table: Table, columns: Columns, is_sign_stated: bool) -> tuple[Table, Columns]:
    """The table with a column of states, if its format lists steps and they fit the rows."""
    pattern, roles = columns.format.steps, columns.roles
    if not pattern or "state" in roles or "current" not in roles:
        return table, columns
    steps = [found.groupdict() for found in re.finditer(pattern, table.preamble, re.MULTILINE)]
    runs = [
        ("discharge" if is_discharge else "charge", sum(_ah(step.get("ah")) for step in group))
        for is_discharge, group in groupby(steps, lambda step: bool(step["discharge"]))
    ]
    if not runs:
        return table, columns
    wanted = [roles[columns.clock], roles["current"], roles.get("voltage", roles["current"])]
    rows = table.first(sorted(set(wanted)))
    time, current, voltage = (to_numbers(rows.cells[at], table.decimal_comma)[0] for at in wanted)
    known = np.isfinite(time) & np.isfinite(current)
    time, current, voltage = time[known], np.abs(current[known]), voltage[known]
    starts, directions = _starts(time, current, voltage, [ah for _, ah in runs]), [way for way, _ in runs]
    if starts and len(starts) == len(runs):
        # The list lacks a step that was still running. The voltage shows which way it went.
        rest = slice(starts[-1], None)
        way = physical_sign(current[rest], voltage[rest]) * (not looks_unsigned(current[rest], voltage[rest]))
        directions, starts = [*directions, "discharge" if way > 0 else "charge"], starts if way else None
        if way:
            table.note(
                f"The rows from {time[rest][0]:,.0f} s on are of no step in the list above the table. "
                f"By the voltage they are a {directions[-1]}.",
                warn=True,
            )
    if starts is None:
        if not (is_sign_stated or (physical_sign(current, voltage) and not looks_unsigned(current, voltage))):
            raise CellwireError(
                f"{table.source}: {_MISFIT} Add the missing steps to the list, or cut the file into parts "
                "that each run one way. For such a part, give --sign discharge-positive if it is a "
                "discharge, and --sign charge-positive if it is a charge."
            )
        table.note(f"{_MISFIT.capitalize()} Check that all rows run one way.", warn=True)
        return table, columns
    first_rows, states = rows.numbers[known][starts], pl.Series(directions)
    table = with_column(
        table,
        "listed step",
        wanted[1],
        lambda some: states.gather(first_rows.searchsorted(some.numbers, "right")),
    )
    return table, replace(columns, headers=table.names, roles=roles | {"state": len(table.names) - 1})


def _ah(text: str | None) -> float:
    return float(to_numbers(pl.Series([text], dtype=pl.String), "," in (text or ""))[0][0])


def _starts(time: Floats, current: Floats, voltage: Floats, listed: list[float]) -> list[int] | None:
    """The row after each run of steps, unless it ends the log. None if their charges do not fit the rows."""
    flow = current * changes(time).clip(0) / 3600
    passed, starts, before = np.cumsum(flow), list[int](), 0.0
    if len(listed) == 1 and not passed[-1:].sum() > listed[0]:
        return []
    if not flow.any():
        return None
    scale = 1e-3 if sum(listed) > 30 * passed[-1] else 1.0  # Small capacities are listed in mAh.
    slack = 3 * float(np.percentile(flow[flow > 0], 99))
    for number, ah in enumerate(listed, 1):
        first = starts[-1] + 1 if starts else 1
        miss = np.abs(passed[first - 1 :] - before - ah * scale)
        near = miss <= _TOLERANCE * ah * scale + slack
        if number == len(listed) and near[-1:].any():
            return starts
        if not (rows := first + np.flatnonzero(near[:-1])).size:
            return None
        # The direction turns in a rest or, where there is none, with a jump of the voltage.
        rests, jumps = rows[current[rows] == 0], np.nan_to_num(np.abs(voltage[rows] - voltage[rows - 1]))
        rests = rests if rests.size and miss[rests - first].min() <= slack + 0.01 * ah * scale else rests[:0]
        starts.append(int(rests[miss[rests - first].argmin()] if rests.size else rows[jumps.argmax()]))
        before = passed[starts[-1] - 1]
    return starts
