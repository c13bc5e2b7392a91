"""What a user may state about a log, in place of having it inferred."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

from ..errors import CellwireError, suggest
from ..files.output import PathLike
from . import limits
from .notation.log_format import GapRule, LogFormat, Sign
from .notation.units import ROLES, unit_for
from .reference.anchors import check_soc
from .reference.limits import Limits


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """How to read a log. Whatever is left out is inferred.

    Attributes:
        columns: The column for a role, by header or by position from 1: ``{"current": "I_batt"}``.
            ``"none"`` leaves a role without a column.
        units: The unit of a role's column: ``{"current": "mA", "time": "h"}``.
        extra: Further signals for a diagram's inputs, each with its column: ``{"force": "F (N)"}``.
        sign: Which direction of current is positive in the file.
        sheet: The sheet of a workbook, the record of a MATLAB file, or the file in a zip archive.
        time_range: Keep the rows from and to these seconds. Either may be None.
        steps: Keep the rows from the first to the last whose step number is in this range.
        profile: Keep the rows from the start of the drive profile.
        temperature: °C, for a log that has no temperature.
        start_soc: The true SOC at the first row kept, as an anchor for the reference.
        resample: A period in seconds to resample to.
        gaps: What flowed while nothing was logged: nothing (``rest``), or the current that follows the gap
            (``hold``). With ``auto``, the evidence decides for each gap.
        series, parallel: How a pack's cells are connected. The log then describes its mean cell.
        dbc: The DBC file that decodes a log of CAN frames.
        full_voltage, end_current: The volts and amperes at which a full charge of one cell ends.
        cut_off: The volts at which it is empty.
        format: A ``LogFormat``, or the name or file of one. The other options overrule it. By default the
            format is recognised, and with ``"none"`` it is not.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    extra: Mapping[str, str] = field(default_factory=dict)
    sign: Sign | None = None
    sheet: str | None = None
    time_range: tuple[float | None, float | None] | None = None
    steps: tuple[int, int] | None = None
    profile: bool = False
    temperature: float | None = None
    start_soc: float | None = None
    resample: float | None = None
    gaps: GapRule = "auto"
    series: int | None = None
    parallel: int | None = None
    dbc: PathLike | None = None
    full_voltage: float | None = None
    cut_off: float | None = None
    end_current: float | None = None
    format: LogFormat | PathLike | None = None

    @property
    def cell_limits(self) -> Limits:
        return Limits(self.full_voltage, self.cut_off, self.end_current)

    def __post_init__(self) -> None:
        for role in (*self.columns, *self.units):
            if role not in ROLES:
                raise CellwireError(f"A log has no role '{role}'. {suggest(role, ROLES)}")
        for role, unit in self.units.items():
            unit_for(role, unit)
        for name in self.extra:
            if name in ("time", "current", "voltage", "temperature"):
                raise CellwireError(f"'{name}' is not an extra signal. Choose its column with --column.")
        if self.sign not in (None, "discharge-positive", "charge-positive"):
            raise CellwireError(f"--sign is discharge-positive or charge-positive, not '{self.sign}'.")
        for flag, (first, last) in {
            "--time": self.time_range or (0, 0),
            "--steps": self.steps or (0, 0),
        }.items():
            if not (first or 0) <= (math.inf if last is None else last):
                raise CellwireError(f"{flag} must run from a lower number to a higher one.")
        if self.temperature is not None and not -100 <= self.temperature <= 200:
            raise CellwireError(
                f"--temperature is in °C, and {self.temperature:g} is not one that a cell meets: "
                "the limits are -100 and 200."
            )
        if self.start_soc is not None:
            check_soc(self.start_soc)
        _ = self.cell_limits  # It checks them.
        if self.resample is not None and not 0 < self.resample < math.inf:
            raise CellwireError(f"--resample is a positive number of seconds, not {self.resample:g}.")
        if self.gaps not in ("auto", "rest", "hold"):
            raise CellwireError(f"--gaps is rest, hold or auto, not '{self.gaps}'.")
        for name in ("series", "parallel"):
            if (count := getattr(self, name)) is not None:
                if not (isinstance(count, Real) and 1 <= float(count) <= limits.CELLS and not count % 1):
                    raise CellwireError(
                        f"--{name} is a whole number of cells, from 1 to {limits.CELLS:,}, not {count}."
                    )
                object.__setattr__(self, name, int(float(count)))


def check_use_of_log(
    diagram: str, *, has_inputs: bool, has_log: bool, options: LogOptions, is_timed: bool
) -> None:
    """Refuse flags that would be ignored. ``is_timed`` says that a duration or a step was given."""
    if not has_log and options != LogOptions():
        raise CellwireError("The flags for reading a log need a log. Give one with --log.")
    if has_log and not has_inputs:
        raise CellwireError(f"{diagram} has no inputs, so it would not use the log. Leave --log out.")
    if has_log and is_timed:
        raise CellwireError(
            "A log has its own times. Use --time to cut it, or --resample to change its step."
        )
