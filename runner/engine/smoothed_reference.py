"""A reference SOC for logs that have none: the best estimate, with hindsight."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..cells import Cell
from ..errors import warn
from ..files.output import PathLike
from ..logs import Log
from .simulation import Simulation

SMOOTHER = "recommended"
_VAGUE = 0.02
"""With a larger standard deviation than this, a reference is of little use for scoring."""


def with_smoothed_reference(log: Log, cell: PathLike | Cell) -> Log:
    """A copy whose reference is the smoothed SOC of ``recommended``. It is an estimate, and is marked so."""
    result = Simulation(SMOOTHER, cell, smooth=True).run(log)
    std = float(np.sqrt(np.mean(result["soc_std"] ** 2)))
    text = f"Reference SOC: a smoothed estimate, with a standard deviation of {100 * std:.1f} points."
    if std > _VAGUE:
        warn(
            f"Even with hindsight, the SOC of {log.name} has a standard deviation of {100 * std:.0f} points."
        )
    notes = (*(note for note in log.notes if not note.startswith("Reference SOC")), text)
    return dataclasses.replace(
        log, reference=result["soc"], reference_is_from_bms=False, reference_is_smoothed=True, notes=notes
    )
