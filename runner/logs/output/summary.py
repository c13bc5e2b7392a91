"""What a log holds, gathered from its chunks in bounded memory."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from ...errors import quoted
from ..arrays import Floats
from ..log import Gap, Log

_OUTLINE_POINTS = 20_000
_MOST_STEPS = 24


class Summary:
    """``outlines`` has each signal's time and values, thinned in a way that keeps every peak."""

    def __init__(self) -> None:
        self.source = ""
        self.outlines: dict[str, tuple[Floats, Floats]] = {}
        self._notes: tuple[str, ...] = ()
        self._rows, self._time, self._out, self._in = 0, 0.0, 0.0, 0.0
        self._steps: set[float] = set()
        self._pack: dict[str, str] = {}
        self._possible_temperatures: tuple[str, ...] = ()
        self.gaps: list[Gap] = []
        self.reference_is_from_bms = False

    def add(self, chunk: Log) -> Log:
        """Take in the next chunk, and hand it on."""
        flow = chunk.current * np.diff(chunk.time, prepend=self._time) / 3600
        self._out += float(flow[flow > 0].sum())
        self._in -= float(flow[flow < 0].sum())
        self.source, self._notes = chunk.source + f"@{chunk.stated}" * bool(chunk.stated), chunk.notes
        self._rows, self._time = self._rows + len(chunk), float(chunk.time[-1])
        if chunk.step is not None and len(self._steps) < 100_000:
            self._steps.update(np.unique(chunk.step).tolist())
        self.gaps += chunk.gaps
        self.reference_is_from_bms, self._possible_temperatures = (
            chunk.reference_is_from_bms,
            chunk.possible_temperatures,
        )
        if chunk.series * chunk.parallel > 1:
            self._pack["pack"] = (
                f"{chunk.series} in series, {chunk.parallel} in parallel; shown for the mean cell"
            )
        self._pack |= {
            name: f"{v.shape[1]} column{'s' * (v.shape[1] > 1)}"
            for name, v in chunk.extra.items()
            if v.ndim > 1
        }
        signals = {
            name: getattr(chunk, name)
            for name in ("current", "voltage", "temperature", "charge", "reference")
            if chunk.has_current or name not in ("current", "charge")
        }
        for name, values in {**signals, **chunk.extra}.items():
            if values is not None and values.ndim == 1:
                time, earlier = self.outlines.get(name, (np.empty(0), np.empty(0)))
                self.outlines[name] = _thinned(np.append(time, chunk.time), np.append(earlier, values))
        return chunk

    def text(self, leave_out: Sequence[str] = ()) -> str:
        """A few lines of facts, then the notes, but for those that end one of ``leave_out``."""
        facts = {
            "rows": f"{self._rows:,}",
            "duration": f"{self._time:,.10g} s" + f" ({self._time / 3600:,.2f} h)" * (self._time >= 3600),
            "current": f"{self._span('current')} A, discharge positive"
            if "current" in self.outlines
            else "none",
            "voltage": f"{self._span('voltage')} V",
            "temperature": f"{self._span('temperature', '.1f')} °C"
            if "temperature" in self.outlines
            else f"none is used; it might be {quoted(self._possible_temperatures, 4)}"
            if self._possible_temperatures
            else "none",
            "charge": f"{self._out:.4g} Ah out, {self._in:.4g} Ah in, net {self._out - self._in:.4g} Ah out",
        }
        if "current" not in self.outlines:
            del facts["charge"]
        if "reference" in self.outlines:
            soc = self.outlines["reference"][1]
            facts["BMS's SOC" if self.reference_is_from_bms else "reference SOC"] = (
                f"{soc[0]:.3f} at first, {soc[-1]:.3f} at last, {self._span('reference', '.3f')}"
            )
        if steps := sorted(self._steps):
            few = len(steps) <= _MOST_STEPS
            facts["steps"] = (
                ", ".join(f"{step:g}" for step in steps) if few else f"{steps[0]:g} to {steps[-1]:g}"
            )
        facts |= self._pack
        facts |= {name: self._span(name) for name in self.outlines if name not in (*facts, "reference")}
        notes = [note for note in self._notes if not any(other.endswith(note) for other in leave_out)]
        return "\n".join(
            [
                self.source,
                *(f"  {name:<{max(map(len, facts)) + 1}} {fact}" for name, fact in facts.items()),
                "",
                *(
                    textwrap.fill(
                        note, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
                    )
                    for note in notes
                ),
            ]
        )

    def _span(self, name: str, spec: str = ".5g") -> str:
        values = self.outlines[name][1]
        return f"{np.fmin.reduce(values):{spec}} to {np.fmax.reduce(values):{spec}}"


def _thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The first and last rows, and the lowest and highest in each of many equal spans of time."""
    if len(time) <= _OUTLINE_POINTS:
        return time, values
    starts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _OUTLINE_POINTS // 4)))
    span = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(time)))
    kept = [np.array([0, len(time) - 1])]
    for extreme in (np.fmin, np.fmax):
        rows = np.flatnonzero(values == extreme.reduceat(values, starts)[span])
        kept.append(rows[np.unique(span[rows], return_index=True)[1]])
    rows = np.unique(np.concatenate(kept))
    return time[rows], values[rows]
