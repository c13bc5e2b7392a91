"""Which way the current runs. The vendor's habit is checked against every witness that the file has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..errors import CellwireError
from .arrays import Floats, changes, hold, load_steps, peak
from .counter import paired_steps
from .options import Sign
from .vendors import Vendor

FACTORS: Mapping[Sign, int] = {"discharge-positive": 1, "charge-positive": -1}
_ADVICE = "Give --sign discharge-positive or --sign charge-positive."
_FEWEST_ROWS = 10


class Undecided(CellwireError):
    """These rows do not settle the question. Later ones might."""


@dataclass(frozen=True)
class SignRule:
    """``factor`` makes discharge positive. For unsigned current, ``by`` names what gives the direction."""

    factor: int
    reason: str
    by: str = ""
    doubt: str = ""

    def apply(self, values: Mapping[str, Floats]) -> Floats:
        """The current with discharge positive."""
        current = values["current"]
        if not self.by:
            return current * self.factor + 0.0
        direction = hold(_directions(values, self.by), 0.0)
        return np.where((current > 0) & (direction != 0), direction, self.factor) * current + 0.0

    def __str__(self) -> str:
        if self.by:
            return f"current takes its direction from the {self.by}"
        return f"{'discharge' if self.factor > 0 else 'charge'} is positive in the file ({self.reason})"


def infer_sign(source: str, values: Mapping[str, Floats], vendor: Vendor, stated: Sign | None) -> SignRule:
    """The rule for these rows. Voltage must already be in volts."""
    current = np.nan_to_num(values["current"])
    voltage = values.get("voltage", np.full(len(current), np.nan))
    habit = FACTORS[vendor.sign] if vendor.sign else 0
    if not current.any():
        return SignRule(FACTORS[stated] if stated else habit or 1, "though no current flows")
    columns = [by for by, role in (("state column", "state"), ("Ah counters", "charged")) if role in values]
    all_positive = current.min() >= -0.01 * peak(current)
    for by in columns if all_positive else ():
        direction = hold(_directions(values, by), 0.0)
        loaded = direction[current > 0.01 * peak(current)]
        # A counter can twitch the wrong way as a step starts, so it needs more rows than a state does.
        both_ways = min((loaded > 0).sum(), (loaded < 0).sum()) >= (
            2 if by == "state column" else _FEWEST_ROWS
        )
        covered = current[direction != 0].sum() > 0.9 * current.sum()
        if covered and (both_ways or (by == "state column" and vendor.unsigned and not stated)):
            rule = SignRule(habit or -1, "", by)
            if physical_sign(np.nan_to_num(rule.apply(values)), voltage) >= 0:
                return rule
    witnesses = {f"the {by}": _agreement(current * np.nan_to_num(_directions(values, by))) for by in columns}
    witnesses["the voltage"] = physical_sign(current, voltage)
    if "soc" in values:
        witnesses["the SOC column"] = _agreement(-current * changes(hold(values["soc"])))
    witnesses = {name: factor for name, factor in witnesses.items() if factor}
    if stated:
        wrong = witnesses.get("the voltage") == -FACTORS[stated]
        doubt = f"With --sign {stated} the voltage rises under discharge. Check the sign." if wrong else ""
        return SignRule(FACTORS[stated], "as stated", doubt=doubt)
    if _looks_unsigned(current, voltage):
        raise CellwireError(
            f"{source}: the current never changes sign, yet the voltage both climbs and falls under it. If "
            "another column says charge or discharge, name it with --column state=HEADER. If the current "
            f"does run one way only: {_ADVICE}"
        )
    if vendor.unsigned and all_positive:
        vendor, habit = replace(vendor, binding=False), habit * bool(witnesses)
    return _verdict(source, witnesses, vendor, habit, "voltage" in values)


def _verdict(
    source: str, witnesses: dict[str, int], vendor: Vendor, habit: int, has_voltage: bool
) -> SignRule:
    names = " and ".join(witnesses).replace(" and ", ", ", len(witnesses) - 2)
    custom = f"{vendor.name or 'Cellwire'}'s convention"
    if len(set(witnesses.values())) > 1:
        raise CellwireError(f"{source}: {names} disagree on the sign of the current. {_ADVICE}")
    if not witnesses:
        if habit or not has_voltage:
            return SignRule(habit or 1, f"{custom}; nothing in the data confirms it")
        raise Undecided(f"{source}: nothing shows whether positive current is charge or discharge. {_ADVICE}")
    factor = next(iter(witnesses.values()))
    if factor == habit:
        return SignRule(factor, f"{custom}, confirmed by {names}")
    if not vendor.binding:
        return SignRule(factor, f"by {names}")
    if len(witnesses) == 1:
        raise CellwireError(
            f"{source}: by {custom} it is {vendor.sign}, but {names} says otherwise. {_ADVICE}"
        )
    return SignRule(factor, f"by {names}", doubt=f"The sign is against {custom}, but {names} agree on it.")


def physical_sign(current: Floats, voltage: Floats) -> int:
    """1 if the voltage falls under positive current, -1 if it rises, 0 if that is not clear."""
    known = np.isfinite(voltage)
    current, voltage = current[known], voltage[known]
    if len(current) < 4:
        return 0
    # The median second difference measures noise, whatever the slope.
    noise = max(float(np.median(np.abs(np.diff(voltage, 2)))), 1e-4)
    rise, response = load_steps(current, voltage)
    if rise.size:
        fall = -np.sign(rise) * response
        verdict = _agreement(-rise * response)
        if verdict * fall.sum() > max(0.002, 4 * min(noise, 0.003) * np.sqrt(rise.size)):
            return verdict
        if np.abs(response).max() > 10 * noise:
            return 0
    loaded = np.abs(current) > 0.1 * peak(current)
    steady = loaded[1:] & loaded[:-1]
    drift = float(np.sum(-np.sign(current[1:]) * np.diff(voltage), where=steady))
    return int(np.sign(drift)) if steady.sum() >= _FEWEST_ROWS and abs(drift) > max(0.02, 5 * noise) else 0


def voltages_at_one_load(current: Floats, voltage: Floats) -> Floats:
    """The voltage through the log, smoothed, at the current that carries most of the charge."""
    sizes = np.sort(np.abs(current))
    usual = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
    voltage = voltage[(np.abs(np.abs(current) - usual) <= 0.1 * usual) & np.isfinite(voltage)]
    if len(voltage) < 2 * _FEWEST_ROWS:
        return np.zeros(1)
    return np.array([np.median(part) for part in np.array_split(voltage, min(200, len(voltage) // 3))])


def _looks_unsigned(current: Floats, voltage: Floats) -> bool:
    if min(current.max(), -current.min()) > 0.01 * peak(current):
        return False
    rise, response = load_steps(current, voltage)
    votes = (rise * response)[np.abs(response) > 0.03]
    if len(votes) > 50 and abs(votes.sum()) < 0.98 * np.abs(votes).sum():
        return True
    if rise.size > len(current) / 200 and rise.size > 200:
        return False  # Under a drive cycle the voltage at one load depends on the loads before.
    levels = voltages_at_one_load(current, voltage)
    climb = np.max(levels - np.minimum.accumulate(levels))
    fall = np.max(np.maximum.accumulate(levels) - levels)
    return bool(min(climb, fall) > 0.3)


def _directions(values: Mapping[str, Floats], by: str) -> Floats:
    if by == "state column":
        return values["state"]
    steps = paired_steps(values)
    return np.where(steps == 0, np.nan, np.sign(steps))


def _agreement(votes: Floats) -> int:
    """The sign that over four fifths of the votes have, by weight, or else 0."""
    total = float(np.nansum(votes))
    return int(np.sign(total)) if abs(total) > 0.6 * np.nansum(np.abs(votes)) else 0
