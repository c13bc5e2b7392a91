"""Codes for "no reading" become missing values, before any value is taken as evidence.

A code is the end of a register's range, or a run of nines. Where a sensor could really show that value, the
readings around it decide.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..arrays import Flags, Floats, hold, peak, stretches
from ..columns.parsing import RawRows
from ..columns.stated import role_of
from ..notation.units import ROLES

#: The ends of 16 and 32 bits, as they are and scaled, and what instruments give for an overload.
_FULL_SCALE = [
    sign * end / 10**decimals
    for sign in (1, -1)
    for end in (65535, 65534, 32767, 32768, 2**32 - 1, 2**31 - 1, 2**31)
    for decimals in range(5 if end == 65535 else 3)
]
_NINES = [sign * nines for sign in (1, -1) for nines in (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)]
CURRENT_CODES = np.array([code for code in (*_FULL_SCALE, *_NINES) if abs(code) > 100])
_VOLTAGE_CODES = np.array([*_FULL_SCALE, *_NINES, 255, -1])
_TEMPERATURE_CODES = np.array([*CURRENT_CODES, 255, 254, 215, 127, -127, -128, 85, -40, -50, -273, -273.15])
_SOC_CODES = np.array([*_FULL_SCALE, *_NINES, 255, 254, 127.5, -1, 0])
OVERLOAD = 1e12
#: A real temperature is within so many degrees of the reading before or after it.
_DEGREES = 5.0


def without_codes(
    chunks: Iterable[RawRows], counts: Counter[str], zero_may_be_real: bool
) -> Iterator[RawRows]:
    """The chunks, with NaN for each code and for each current that cannot be true."""
    codes = CodeFilter(zero_may_be_real)
    for chunk in chunks:
        codes.blank(chunk.values)
        if (false := _false_currents(chunk.values["current"], chunk.values.get("voltage"))).any():
            chunk.values["current"][false] = np.nan
            counts["spike"] += int(false.sum())
        yield chunk


class CodeFilter:
    """For consecutive rows. ``zero_may_be_real`` is about a temperature that stays at 0."""

    def __init__(self, zero_may_be_real: bool) -> None:
        self._zero_may_be_real = zero_may_be_real
        self._last: dict[tuple[str, int], float] = {}

    def blank(self, values: Mapping[str, Floats]) -> None:
        """Put NaN for the codes among the voltages, the temperatures and the SOC."""
        for key, cells in values.items():
            quantity = ROLES.get(role_of(key))
            if quantity not in ("voltage", "temperature", "soc"):
                continue
            for at, column in enumerate(cells.T if cells.ndim > 1 else [cells]):
                before = self._last.get((key, at), np.nan)
                if quantity == "temperature":
                    _blank_temperatures(column, before, self._zero_may_be_real)
                elif quantity == "voltage":
                    _blank(column, _VOLTAGE_CODES, before)
                else:
                    _blank(
                        column, _SOC_CODES, before, 11 if np.any((column > 1.5) & (column <= 100)) else 0.11
                    )
                self._last[key, at] = column[-1] if np.isfinite(column[-1]) else hold(column, before)[-1]


def _blank(column: Floats, codes: Floats, before: float, near: float | None = None) -> None:
    """Make each run of a code NaN, unless a reading beside it is ``near``, by default within 2%."""
    low, high = np.fmin.reduce(column), np.fmax.reduce(column)
    if max(-low, high) >= OVERLOAD:
        column[np.abs(column) >= OVERLOAD] = np.nan
    codes = codes[(codes >= low - 1e-3) & (codes <= high + 1e-3)]
    if not codes.size:
        return
    # Codes that passed through single precision are a little off.
    is_code = np.isin(column.astype(np.float32), codes.astype(np.float32))
    if is_code.any():
        earlier, later = _neighbours(column, is_code, before)
        distance = np.fmin(np.abs(column - earlier), np.abs(column - later))
        column[is_code & ~(distance <= (near or 0.02 * np.abs(column)))] = np.nan


def _blank_temperatures(column: Floats, before: float, zero_may_be_real: bool) -> None:
    """A column that is −40 or 0 throughout stays so, for the choice among thermometers to judge."""
    known = column[np.isfinite(column)]
    if not known.size or (np.isnan(before) and np.ptp(known) == 0 and known[0] in (0, -40, 85)):
        return
    _blank(column, _TEMPERATURE_CODES, before, _DEGREES)
    if (is_zero := column == 0).any():
        earlier, later = _neighbours(column, is_zero, before)
        false = is_zero & (np.fmin(np.abs(earlier), np.abs(later)) > 2 * _DEGREES)
        for first, stop in stretches(false) if zero_may_be_real else ():
            # In a person's table, a long spell at 0 °C may be the chamber's setting.
            false[first:stop] = stop - first <= max(3, len(column) // 20)
        column[false] = np.nan


def _neighbours(column: Floats, is_code: Flags, before: float) -> tuple[Floats, Floats]:
    """For each row, the last true reading and the next one."""
    true = np.concatenate([[before], np.where(is_code, np.nan, column), [np.nan]])
    rows = np.arange(len(true))
    earlier = np.maximum.accumulate(np.where(np.isnan(true), 0, rows))
    later = np.minimum.accumulate(np.where(np.isnan(true), rows[-1], rows)[::-1])[::-1]
    return true[earlier][1:-1], true[later][1:-1]


def _false_currents(current: Floats, voltage: Floats | None) -> Flags:
    """Codes, and rare values far beyond all others, to which the voltage does not answer."""
    sizes = np.nan_to_num(np.abs(current))
    false = sizes >= OVERLOAD
    while (top := peak(sizes[~false])) > 100:
        is_code = np.isin(
            current[~false & (sizes == top)].astype(np.float32), CURRENT_CODES.astype(np.float32)
        ).all()
        high = ~false & (sizes == top if is_code else sizes > top / 5)
        others = peak(sizes[~false & ~high])
        is_rare = high.sum() <= max(1, len(sizes) // 100)
        if not (others < top / 1.2 if is_code else is_rare and 0 < others < top / 20):
            break
        is_register = is_code and top not in _NINES
        if not is_register and not _leaves_voltage_alone(high, voltage, is_rare):
            break
        false |= high
    return false


def _leaves_voltage_alone(high: Flags, voltage: Floats | None, otherwise: bool) -> bool:
    """Whether the voltage moves no more where these rows start and end than it does elsewhere."""
    if voltage is None:
        return otherwise
    known = np.isfinite(voltage) & (voltage != 0)
    moves, edges = np.abs(np.diff(voltage[known])), np.diff(high[known])
    if not edges.any() or edges.all():
        return not high[known].any()
    elsewhere = max(float(np.percentile(moves[~edges], 90)), 1e-3 * float(np.median(np.abs(voltage[known]))))
    return bool(
        moves[edges].min() <= 2 * elsewhere
        and np.median(moves[edges]) <= max(moves[~edges].max(), 2 * elsewhere)
    )
