"""The first rows of a table, and what has been settled from them so far."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...errors import CellwireError
from ..arrays import Floats
from ..notation.units import CLOCKS, Unit, parse_label, unit_for
from ..options import LogOptions
from .roles import Columns


@dataclass
class Sample:
    """``values`` are in the file's units. ``reasons`` says why each of the ``units`` was taken."""

    source: str
    columns: Columns
    options: LogOptions
    values: dict[str, Floats]
    capacity: float | None = None
    units: dict[str, Unit] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def start(self, role: str, default: str, key: str | None = None) -> Unit:
        """Take a role's unit before any value is looked at: as stated, else as labelled, else as assumed."""
        label = parse_label(self.columns.header(role))
        if stated := self.options.units.get(role) or self.options.units.get("time" if role in CLOCKS else ""):
            unit, reason = unit_for(role, stated), "stated"
        elif labelled := self.columns.labelled_unit(role):
            unit, reason = labelled, "labelled"
        elif (label.foreign or label.unit) and role in ("time", "current"):
            raise CellwireError(
                f"{self.source}: the unit of '{self.columns.header(role)}' is not known. "
                f"State it, as in --unit {role}={default}."
            )
        else:
            unit, reason = unit_for(role, self.columns.format.usual_units.get(role, default)), "assumed"
        self.units[key or role], self.reasons[key or role] = unit, reason
        return unit

    def correct(self, key: str, unit: Unit, reason: str) -> None:
        """Take another unit. To overrule a label is worth a warning."""
        if self.reasons[key] == "labelled" and unit != self.units[key]:
            self.warnings.append(
                f"The {key} is labelled {self.units[key].symbol}, but by {reason} it is in {unit.symbol}, "
                f"and is read so. To insist, give --unit {key}={self.units[key].symbol}."
            )
        self.units[key], self.reasons[key] = unit, reason
