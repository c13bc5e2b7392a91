"""What is wrong with the logs, or missing from them, and which test would mend it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import CellwireError
from ...logs.arrays import Floats
from ..data.experiment import ASSUMED_FULL, STATED, Experiment
from ..data.survey import Survey
from .result import rmse

_SOC_LIMITS, _USUAL_SOC = (-0.3, 1.15), (-0.12, 1.07)
_MOST_ROWS = 2_000_000
_POOR_FIT = 0.03
"""As a share of the cell's voltage."""
_KNEE = 0.1
"""How much SOC before a log's end may belong to the knee."""


def refuse_contradictions(experiments: Sequence[Experiment], capacity: float) -> None:
    """Stop before a fit that could only give a wrong cell."""
    if all(item.log is None for item in experiments):
        raise CellwireError("OCV points alone say nothing of resistance. Add a pulse test or a drive cycle.")
    refuse_impossible_soc(experiments, capacity)
    if (rows := sum(len(item.rows.dt) for item in experiments)) > _MOST_ROWS:
        raise CellwireError(
            f"The logs have {rows:,} rows in which the load changes, and a fit takes up to {_MOST_ROWS:,}. "
            "A few discharges at each temperature are enough: leave logs out, or cut them with --time."
        )
    spanned = np.ptp(np.concatenate([item.rows.soc[item.rows.measured] for item in experiments]))
    if spanned < 0.02:
        raise CellwireError(
            f"The logs cover only {spanned:.1%} of {capacity:g} Ah. Check that --capacity is in Ah, "
            "or add a discharge from full to empty."
        )


def refuse_impossible_soc(experiments: Sequence[Experiment], capacity: float) -> None:
    for item in experiments:
        if message := _other_capacity(item, capacity) or _beyond(item, capacity, *_SOC_LIMITS):
            raise CellwireError(message)


def refuse_wrong_sign(survey: Survey) -> None:
    if survey.resistance is not None and survey.resistance <= 0:
        raise CellwireError("The voltage does not fall when the cell is loaded. Check the current's --sign.")


def warnings_about(experiments: Sequence[Experiment], survey: Survey) -> Iterator[str]:
    """What makes the cell less accurate."""
    for item in experiments:
        yield from filter(None, [_beyond(item, survey.capacity, *_USUAL_SOC), _empty_early(item, survey)])
        if item.soc_from == ASSUMED_FULL and not _may_start_full(item, experiments, survey):
            yield (
                f"{item.name} was taken to start full, but {_first_voltage(item, survey):.2f} V is low for "
                f"that. If it did not, state its SOC: {item.name}@start-soc=0.8."
            )
    loaded = [item for item in experiments if item.loaded]
    if not loaded or (survey.resistance is None and _rates(loaded) < 2):
        yield (
            "The load never changes enough to tell resistance from OCV, so the resistances are guesses. "
            "Add a pulse (HPPC) test or a drive cycle."
        )
    elif not any(item.dynamic for item in experiments):
        yield (
            "The load hardly steps, so the RC pairs are little more than guesses. "
            "Add a pulse (HPPC) test or a drive cycle."
        )
    seen = np.concatenate([item.rows.soc[item.rows.measured] for item in experiments])
    if seen.min() > 0.35 or seen.max() < 0.75:
        yield (
            f"The logs cover SOC {seen.min():.0%} to {seen.max():.0%} only, and the rest is extrapolated. "
            "Add a slow discharge from full to empty, or a drive cycle that runs to cut-off."
        )


def poor_fit(item: Experiment, voltage: Floats, survey: Survey) -> str | None:
    limit, error = _POOR_FIT * survey.ocv.mean(), rmse(item, voltage)
    if error <= limit:
        return None
    knee = item.rows.soc[item.rows.measured].min() + _KNEE
    before = item.rows.measured & (item.rows.soc > knee)
    if before.any() and np.sqrt(np.mean((voltage - item.rows.voltage)[before] ** 2)) < limit / 3:
        return (
            f"The model does not follow the end of {item.name}, below {knee:.0%} SOC. "
            "Its stated error is large there, so the filters will rely on counting."
        )
    return f"{item.name} fits poorly, to {1000 * error:.0f} mV. Check its SOC and its temperature."


def spoilt(part: str, model: str, before: float, after: float) -> str:
    return (
        f"parts/{part} shares values with {model}, and now fits to {1000 * after:.1f} mV, "
        f"not {1000 * before:.1f}. For the diagrams that use it, fit another cell file without --model."
    )


def _other_capacity(item: Experiment, capacity: float) -> str | None:
    """A log that brings its own SOC shows what capacity that was counted with."""
    if item.log is None or item.log.reference is None or item.log.reference_is_from_bms:
        return None
    if (spanned := np.ptp(item.log.reference)) < 0.1:
        return None
    implied = np.ptp(item.log.charge) / spanned
    if 0.02 < implied / capacity < 1.5:  # Far less is usual where a log leaves its long discharges out.
        return None
    return (
        f"The SOC column of {item.name} is that of a cell of {implied:.3g} Ah, not {capacity:g} Ah. "
        "Check that --capacity is in Ah, or leave the column out with --column soc=none."
    )


def _beyond(item: Experiment, capacity: float, low: float, high: float) -> str | None:
    soc = item.rows.soc[item.rows.measured]
    if soc.min() < low and soc.max() <= high:
        return (
            f"{item.name} takes {(1 - soc.min()) * capacity:.3g} Ah out of a full cell, well over the stated "
            f"{capacity:g} Ah. Check --capacity and the log's starting SOC."
        )
    if soc.max() > high:
        reached = f"{item.name} would reach an SOC of {soc.max():.0%}, going by {item.soc_from}"
        if item.soc_from == STATED:
            put_in = f"{(soc.max() - soc[0]) * capacity:.3g} Ah more go in than out"
            return f"{reached} of {soc[0]:.0%}: {put_in}. Check that start, the capacity and the --sign."
        stated = f"{item.name}{',' if '@' in item.name else '@'}start-soc=0.1"
        return f"{reached}. State where it starts, as in {stated}, and check --capacity."
    return None


def _empty_early(item: Experiment, survey: Survey) -> str | None:
    """A warm cell under a light load reaches its knee only when it is empty."""
    rows = item.rows.take(item.rows.measured)
    unloaded = rows.voltage + 1.5 * (survey.resistance or 0.0) * rows.current
    empty = (unloaded < 0.84 * np.median(unloaded)) & (rows.current < 2.5 * survey.capacity)
    if item.temperature < 15 or not empty.any() or rows.soc.min() < 0.25:
        return None
    return (
        f"{item.name} looks empty after {(1 - rows.soc.min()) * survey.capacity:.3g} Ah, well short of "
        f"the stated {survey.capacity:g} Ah. Check --capacity and the log's starting SOC. "
        "A slow discharge from full to empty settles both."
    )


def _first_voltage(item: Experiment, survey: Survey) -> float:
    rows = item.rows.take(item.rows.measured)
    return float(rows.voltage[0] + (survey.resistance or 0.0) * rows.current[0])


def _may_start_full(item: Experiment, experiments: Sequence[Experiment], survey: Survey) -> bool:
    first = _first_voltage(item, survey)
    if abs(item.rows.current[item.rows.measured][0]) > 0.3 * survey.capacity:
        return True  # A loaded voltage does not tell.
    highest = max(_first_voltage(other, survey) for other in experiments)
    is_lfp = 3.3 < first < 3.7 and item.rows.soc.min() < 0.6
    return is_lfp or not (first < 0.97 * highest or 3.0 < first < 4.05)


def _rates(experiments: Sequence[Experiment]) -> int:
    """How many clearly different currents there are."""
    currents = [np.median(np.abs(item.rows.current[item.rows.measured])) + 1e-9 for item in experiments]
    return len(np.unique(np.round(np.log2(currents))))
