"""The currents that a pack allows a cell: those that are stated, or else those that its logs showed."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...blocks.core.curves import Table

DIRECTIONS = {"discharge": 1, "charge": -1}
TESTED = tuple(f"tested.{direction}_current" for direction in DIRECTIONS)
BAND = 5.0
"""The kelvins between the temperatures for which a fit records its logs' largest current."""


def allowed_current(values: Any, direction: str) -> Any:
    """The stated limit. Without one, what the logs showed."""
    stated = f"max_{direction}_current"
    is_shown = stated not in values.written and f"tested.{direction}_current" in values.written
    return shown_current(values, direction) if is_shown else values[stated]


def shown_current(values: Any, direction: str) -> Any:
    """The largest current that the logs showed, as a table over temperature if the fit recorded one."""
    if (tested := values.written.get(f"tested.{direction}_current")) is None:
        return max(0.0, *(DIRECTIONS[direction] * one for one in values.written.get("valid.current", [0.0])))
    if not isinstance(tested, Table):
        return tested
    seen, largest = np.array(tested.axes["temperature"]), np.asarray(tested.values)
    # A current that was tested at a colder and at a warmer temperature is allowed in between.
    rising, falling = np.maximum.accumulate(largest), np.maximum.accumulate(largest[::-1])[::-1]
    points = np.unique([*seen, *np.arange(seen[0], seen[-1], BAND)])
    colder, warmer = np.searchsorted(seen, points, "right") - 1, np.searchsorted(seen, points)
    currents = np.minimum(rising[colder], falling[warmer])
    if direction == "discharge":
        return Table(currents, temperature=points)
    # The voltage limit guards a cold discharge, but nothing in the model warns of lithium plating.
    below, above = points[0] - BAND * np.array([1.5, 1]), points[-1] + BAND * np.array([1, 1.5])
    return Table([0, currents[0], *currents, currents[-1], 0], temperature=[*below, *points, *above])


def unstated_limits(name: str, written: Mapping[str, Any], read: Collection[str]) -> Iterator[str]:
    """A warning if a diagram, which reads these keys, has to do without a data sheet's limits."""
    lacking = [
        direction
        for direction in DIRECTIONS
        if f"allowed.{direction}_current" in read
        and not {f"max_{direction}_current", f"allowed.{direction}_current"} & written.keys()
    ]
    if not lacking:
        return
    if written.keys() & set(TESTED):
        instead = "no more current is allowed than its logs showed near each temperature"
        if "charge" in lacking:
            instead += f", and {_no_charge(written.get('tested.charge_current'))}"
    elif "valid.current" in written:
        instead = "its logs' largest current is allowed at every temperature, which may harm a cold cell"
    else:
        instead = "3C out and 1C in are allowed at every temperature, which may harm a cold cell"
    keys = " or ".join(f"max_{direction}_current" for direction in lacking)
    yield f"{name} states no {keys}, so {instead}. Write the data sheet's limits into the cell file."


def _no_charge(tested: Any) -> str:
    if not isinstance(tested, Table):
        return "they have no charge"
    seen = tested.axes["temperature"]
    return f"no charge below {seen[0] - 1.5 * BAND:g} °C or above {seen[-1] + 1.5 * BAND:g} °C"
