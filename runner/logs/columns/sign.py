"""Which way the current runs. A format's usual sign is checked against the voltage and the other columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import CellwireError
from ..arrays import Floats, changes, hold, peak
from ..notation.log_format import Candidate, Sign
from .counter import paired_steps
from .physics import agreement, looks_unsigned, physical_sign, sign_by_steps

FACTORS: Mapping[Sign, int] = {"discharge-positive": 1, "charge-positive": -1}
_ADVICE = "Give --sign discharge-positive or --sign charge-positive."
_STATE = "state column"


class Undecided(CellwireError):
    """These rows do not settle the question. Later ones might."""


@dataclass(frozen=True)
class SignRule:
    """``factor`` makes discharge positive. For unsigned current, ``by`` names what gives the direction.

    ``until_negative`` is set if the current has run one way only so far, and so may yet prove to be signed.
    """

    factor: int
    reason: str
    by: str = ""
    warning: str = ""
    until_negative: bool = False

    @property
    def witnessed(self) -> Sign | None:
        """The file's convention, if its values leave no doubt of it."""
        is_sure = re.match("by |.*confirmed by", self.reason) and not self.warning
        return None if not is_sure else "discharge-positive" if self.factor > 0 else "charge-positive"

    def apply(self, values: Mapping[str, Floats]) -> Floats:
        """The current with discharge positive."""
        current = values["current"]
        if not self.by:
            return current * self.factor + 0.0
        direction = _held_directions(values, self.by)
        return np.where((current > 0) & (direction != 0), direction, self.factor) * current + 0.0

    def __str__(self) -> str:
        if self.by:
            return f"current takes its direction from the {self.by}"
        return f"{'discharge' if self.factor > 0 else 'charge'} is positive in the file ({self.reason})"


def infer_sign(source: str, values: Mapping[str, Floats], known: Candidate, stated: Sign | None) -> SignRule:
    """The rule for these rows. Voltage must already be in volts."""
    current = np.nan_to_num(values["current"])
    voltage = values.get("voltage", np.full(len(current), np.nan))
    habit = FACTORS[known.format.usual_sign] if known.format.usual_sign else 0
    if not current.any():
        return SignRule(FACTORS[stated] if stated else habit or 1, "though no current flows")
    columns = [by for by, role in ((_STATE, "state"), ("Ah counters", "charged")) if role in values]
    all_positive = not has_negative(current)
    may_lack_sign = not stated and (known.format.may_lack_sign or not known.is_sure)
    for by in columns if all_positive else ():
        rule = _unsigned_rule(values, by, may_lack_sign and by == _STATE)
        if rule and sign_by_steps(np.nan_to_num(rule.apply(values)), voltage) >= 0:
            return rule
    witnesses = {f"the {by}": agreement(current * _directions(values, by)) for by in columns}
    witnesses["the voltage"] = physical_sign(current, voltage)
    if "soc" in values:
        witnesses["the SOC column"] = agreement(-current * changes(hold(values["soc"])))
    witnesses = {name: factor for name, factor in witnesses.items() if factor}
    if stated:
        wrong = witnesses.get("the voltage") == -FACTORS[stated]
        warning = f"With --sign {stated} the voltage rises under discharge. Check the sign." if wrong else ""
        return SignRule(FACTORS[stated], "as stated", warning=warning)
    if looks_unsigned(current, voltage):
        raise CellwireError(
            f"{source}: the current never changes sign, yet the voltage both climbs and falls under it. If "
            "another column says charge or discharge, name it with --column state=HEADER. If the current "
            "does run one way only, give --sign discharge-positive or --sign charge-positive."
        )
    if known.format.may_lack_sign and all_positive:
        known, habit = replace(known, is_sure=False), habit * bool(witnesses)
    if "voltage" not in values and not witnesses:
        return SignRule(habit or 1, f"{_custom(known)}; there is no voltage to check it by")
    rule = _verdict(source, witnesses, known, habit)
    if rule.factor == -habit and list(witnesses) == ["the voltage"] and not sign_by_steps(current, voltage):
        return replace(
            rule, warning=f"The sign rests only on the voltage's slow drift. If it is wrong: {_ADVICE}"
        )
    return rule


def has_negative(current: Floats) -> bool:
    """Whether the current goes below zero by more than noise."""
    return bool(np.any(current < -0.01 * peak(current)))


def _unsigned_rule(values: Mapping[str, Floats], by: str, one_way_is_enough: bool) -> SignRule | None:
    """The rule for current that is never negative, if a column gives its direction."""
    current, direction = np.nan_to_num(values["current"]), _held_directions(values, by)
    loaded = current > 0.01 * peak(current)
    told = current[loaded & (direction != 0)].sum() / current[loaded].sum()
    discharging, charging = (np.count_nonzero(direction[loaded] == way) for way in (1, -1))
    # A counter can twitch the wrong way as a step starts, so it needs more rows than a state does.
    both_ways = min(discharging, charging) >= (2 if by == _STATE else 10)
    if told < 0.9 or not (both_ways or one_way_is_enough):
        return None
    factor = 1 if discharging > charging else -1
    guess = "discharge" if factor > 0 else "charge"
    warning = f"{1 - told:.1%} of the current has no direction in the {by}, and is taken as {guess}."
    return SignRule(factor, "", by, warning if told < 0.999 else "", until_negative=not both_ways)


def _custom(known: Candidate) -> str:
    return f"{known.format.title or 'Cellwire'}'s convention"


def _verdict(source: str, witnesses: dict[str, int], known: Candidate, habit: int) -> SignRule:
    names, custom = " and ".join(witnesses).replace(" and ", ", ", len(witnesses) - 2), _custom(known)
    if len(set(witnesses.values())) > 1:
        raise CellwireError(f"{source}: {names} disagree on the sign of the current. {_ADVICE}")
    if not witnesses:
        unknown = "whether positive current is charge or discharge"
        if not habit:
            raise Undecided(f"{source}: nothing shows {unknown}. {_ADVICE}")
        warning = (
            ""
            if known.is_sure
            else f"Nothing shows {unknown}; it is read as {known.format.usual_sign}. {_ADVICE}"
        )
        return SignRule(habit, f"{custom}, unconfirmed", warning=warning)
    factor = next(iter(witnesses.values()))
    if factor == habit:
        return SignRule(factor, f"{custom}, confirmed by {names}")
    if not (known.is_sure and habit):
        return SignRule(factor, f"by {names}")
    if len(witnesses) == 1:
        raise CellwireError(
            f"{source}: by {custom} it is {known.format.usual_sign}, but {names} says otherwise. {_ADVICE}"
        )
    return SignRule(factor, f"by {names}", warning=f"The sign is against {custom}, but {names} agree on it.")


def _held_directions(values: Mapping[str, Floats], by: str) -> Floats:
    return np.nan_to_num(hold(_directions(values, by)))


def _directions(values: Mapping[str, Floats], by: str) -> Floats:
    if by == _STATE:
        return values["state"]
    steps = paired_steps(values)
    return np.where(steps == 0, np.nan, np.sign(steps))
