"""Convert a state file between the ``recommended`` of release 0.1.0 and that of 0.2.0."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Flat = dict[str, Any]
"""A state's arrays by dotted key."""

_FILTERS = ("filter", "kalman")
_ESTIMATED = [
    ("cell.counter.soc", "cell.counter.soc"),
    ("offset_rate", "offset"),
    ("capacity_factor", "fade"),
    ("resistance_factor", "growth"),
    ("past_rate", "past_load"),
    ("branch0", "branch"),
]
_COPIED = [
    ("filter.carried.cell.diffusion.lag", "kalman.carried.cell.diffusion.lag"),
    ("filter.carried.cell.diffusion.fading", "kalman.carried.cell.diffusion.fading"),
    ("filter.carried.cell.hysteresis.level", "kalman.carried.cell.hysteresis.level"),
    ("filter.carried.after_charge.level", "kalman.carried.past_branch.level"),
    ("filter.carried.fading.voltage", "kalman.carried.past_drop.fading"),
    ("filter.carried.sustained.output", "kalman.carried.cell.error.sustained"),
    ("filter.waited", "kalman.waited"),
    ("smooth.output", "sensors.smooth.output"),
    ("before.held", "sensors.before.held"),
    ("before.latest", "sensors.before.latest"),
    ("idle.output", "idle.best_mean"),
    ("idle.idle_time", "idle.best_lasted"),
    ("history.elapsed", "in_use.elapsed"),
    ("history.first", "in_use.first"),
    ("history.soc0", "in_use.soc0"),
]
"""Each pair is the key in the legacy diagram and then in that of 0.2.0."""
_RC_VOLTAGES = ("cell.rc1.voltage", "cell.rc2.voltage")
"""The legacy filter estimates them, and that of 0.2.0 carries them."""
_FADE, _GROWTH, _PAST = 2, 3, 4


def carried_over(
    saved: Flat, vectors: Mapping[str, Sequence[str]], fresh: Flat, wanted: Mapping[str, Sequence[str]]
) -> tuple[Flat, dict[str, Sequence[str]]]:
    """The state and its vectors' names, with each ``recommended`` in it in the form that ``fresh`` has."""
    state, names = dict(saved), dict(vectors)
    for path in vectors.keys() - wanted.keys():
        for side, name in enumerate(_FILTERS):
            prefix = path.removesuffix(name)
            other = prefix + _FILTERS[1 - side]
            if (
                prefix == path
                or other not in wanted
                or not {pair[side] for pair in _ESTIMATED} <= {*names[path]}
            ):
                continue
            given = {
                key.removeprefix(prefix): np.array(x, float)
                for key, x in saved.items()
                if key.startswith(prefix)
            }
            new = {
                key.removeprefix(prefix): np.array(x) for key, x in fresh.items() if key.startswith(prefix)
            }
            _convert(given, list(names.pop(path)), new, list(wanted[other]), side)
            state = {key: x for key, x in state.items() if not key.startswith(prefix)}
            state |= {prefix + key: x for key, x in new.items()}
            names[other] = wanted[other]
    return state, names


def _convert(given: Flat, given_names: list[str], new: Flat, new_names: list[str], side: int) -> None:
    """``side`` is 0 if ``given`` is the legacy diagram's state, and 1 if it is that of 0.2.0."""
    source, target = _FILTERS[side], _FILTERS[1 - side]
    rows, places = (
        [names.index(pair[i]) for pair in _ESTIMATED]
        for names, i in ((given_names, side), (new_names, 1 - side))
    )
    mean, covariance = given[f"{source}.mean"][rows], given[f"{source}.covariance"][np.ix_(rows, rows)]
    # The legacy filter has the logarithms of 1 − fade, and of (1 + growth) / (1 − fade).
    if side:
        capacity, both = 1 - mean[_FADE], 1 + mean[_GROWTH]
        mean[[_FADE, _GROWTH]] = np.log([capacity, both / capacity])
    else:
        capacity, both = np.exp([mean[_FADE], mean[_FADE] + mean[_GROWTH]])
        mean[[_FADE, _GROWTH]] = 1 - capacity, both - 1
    slopes = np.eye(len(rows))
    slopes[np.ix_([_FADE, _GROWTH], [_FADE, _GROWTH])] = [[-capacity, 0], [both, both]]
    change = np.linalg.inv(slopes) if side else slopes
    if not side:
        # The legacy filter weighed the past by other priors, so a new claim about it must not move the SOC.
        covariance[_PAST:, :_PAST] = covariance[:_PAST, _PAST:] = 0
    new[f"{target}.mean"][places] = mean
    new[f"{target}.covariance"][np.ix_(places, places)] = change @ covariance @ change.T
    new |= {pair[1 - side]: given[pair[side]] for pair in _COPIED}
    if side:
        for name in _RC_VOLTAGES:
            new["filter.mean"][new_names.index(name)] = given[f"kalman.carried.{name}"]
        new |= {"filter.started": np.array(1.0 * (given["kalman.jumped"] < 1))}
        new |= {"history.taken": given["in_use.charge"] / 3600}
    else:
        new |= {
            f"kalman.carried.{name}": given["filter.mean"][given_names.index(name)] for name in _RC_VOLTAGES
        }
        new |= {"kalman.jumped": 1 - given["filter.started"], "in_use.charge": 3600 * given["history.taken"]}
        new |= {"health.health.output": capacity, "health.held_factor.output": both / capacity}
