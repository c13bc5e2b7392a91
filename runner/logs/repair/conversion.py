"""Apply a table's conventions to its rows, which makes them chunks of a Log."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ... import errors
from ..arrays import Floats, changes, hold, is_gap
from ..columns.conventions import Conventions
from ..columns.counter import counted_steps, is_preset
from ..columns.parsing import RawRows
from ..columns.sign import SignRule, has_negative
from ..columns.voltage import Voltages
from ..formats.table import Table
from ..log import EARLIEST_DATE, LOGGED, Log, noted
from ..notation.packed_dates import DAY
from ..notation.timestamps import start_of_days
from ..options import LogOptions
from .findings import Findings
from .gaps import Bridge, Evidence
from .pauses import with_pause_rows


def convert(
    table: Table,
    conventions: Conventions,
    chunks: Iterable[RawRows],
    options: LogOptions,
    capacity: float | None,
    counts: Counter[str],
    *,
    warn: bool = True,
) -> Iterator[Log]:
    """Consecutive chunks, with time and charge running on. The last has the notes on the whole log.

    ``counts`` tells what the earlier stages had to mend, once they have given all their rows.
    """
    converter = _Converter(table.source, conventions, options, capacity)

    def say(texts: Iterable[str]) -> None:
        for text in texts if warn else ():
            errors.warn(f"{table.source}: {text}")

    say(conventions.warnings)
    waiting = None
    for chunk in chunks:
        if waiting is not None:
            yield waiting
        waiting = converter.convert(chunk.values)
    if waiting is not None:
        converter.findings.counts.update(counts)
        notes, cautions = converter.findings.report(cells_may_be_empty=table.is_merged)
        cautions = [*table.warnings, *cautions]
        say(cautions)
        yield noted(waiting, *table.notes, *notes, *cautions)


class _Converter:
    """Each chunk is worked on with the last row of the one before on top, so that no seam shows."""

    def __init__(
        self, source: str, conventions: Conventions, options: LogOptions, capacity: float | None
    ) -> None:
        self.findings = Findings()
        self._source, self._conventions, self._options, self._capacity = (
            source,
            conventions,
            options,
            capacity,
        )
        self._sign = conventions.sign
        self._last: dict[str, float] = {}
        self._probes: dict[tuple[str, int], float] = {}
        self._origin = self._charge = self._epoch = 0.0
        self._fingerprint = ""

    def convert(self, raw: dict[str, Floats]) -> Log:
        conventions, units, is_first = self._conventions, self._conventions.units, not self._last
        voltage, of_cells = (conventions.voltages or Voltages()).read(raw)
        temperature, of_probes = conventions.temperatures.read(raw)
        scalars = {name: column for name, column in raw.items() if column.ndim == 1} | {"voltage": voltage}
        scalars |= {} if temperature is None else {"temperature": temperature}
        values = {
            name: np.append(self._last.get(name, column[0]), column) for name, column in scalars.items()
        }
        self._origin = values["time"][0] if is_first else self._origin
        self.findings.counts["voltage"] += int(np.isnan(voltage).sum()) if conventions.voltages else 0
        time = (values["time"] - self._origin) * units["time"].scale
        self._epoch = _epoch(raw, units["time"].scale) if is_first else self._epoch
        current = self._current(values)
        soc = values["soc"] * units["soc"].scale if "soc" in units else None
        counted, bridges = self._charge_and_gaps(values, time, current, soc)
        if not is_first:
            self.findings.check_sign(time[1:], current[1:], voltage)
        if temperature is not None:
            usual = conventions.temperatures.usual if np.isnan(values["temperature"]).all() else np.nan
            temperature = self._fill(values, "temperature", "temperature", usual)
        has_steps = "step" in values and not np.isnan(values["step"]).all()
        extra = {name: self._fill(values, f"extra {name}", "extra") for name in conventions.columns.extra}
        log = Log(
            time=time[1:],
            current=current[1:],
            voltage=voltage,
            temperature=temperature,
            reference=None if soc is None else self._fill(values, "soc", "soc") * units["soc"].scale,
            charge=self._charge + np.cumsum(counted[1:]),
            step=self._fill(values, "step", "step") if has_steps else None,
            extra=of_cells | self._held(of_probes) | extra,
            source=self._source,
            notes=(*conventions.notes, *conventions.warnings),
            origin=float(self._origin * units["time"].scale + raw.get("midnight", [0.0])[0]),
            epoch=self._epoch,
            stated=f"sheet={self._options.sheet}" if self._options.sheet else "",
            fingerprint=self._fingerprint,
            gaps=tuple(bridge.gap for bridge in bridges),
            series=conventions.voltages.series if conventions.voltages else self._options.series or 1,
            parallel=self._options.parallel or 1,
            reference_is_from_bms=conventions.soc_is_from_bms,
            temperature_is_ambient=conventions.temperatures.is_ambient,
            has_current=conventions.columns.has_current,
            possible_temperatures=conventions.temperatures.unused,
        )
        if "state" in values:
            values["state"] = hold(values["state"], 0.0)
        self._last = {name: column[-1] for name, column in values.items()} | {"restart": 0.0}
        self._charge, self._fingerprint = log.charge[-1], log.fingerprint
        rests = [(bridge.row - 1, bridge.gap) for bridge in bridges if bridge.gap.taken_as == "rest"]
        return with_pause_rows(log, [(row, gap) for row, gap in rests if gap.end < log.time[row]])

    def _current(self, values: dict[str, Floats]) -> Floats:
        """The mean cell's, in amperes of discharge."""
        if not self._conventions.columns.has_current:
            return values["current"]
        self._fill(values, "current", "current", 0.0)
        if self._sign.until_negative and has_negative(values["current"]):
            self._sign = SignRule(self._sign.factor, "")
        return self._sign.apply(values) * (
            self._conventions.units["current"].scale / (self._options.parallel or 1)
        )

    def _charge_and_gaps(
        self, values: dict[str, Floats], time: Floats, current: Floats, soc: Floats | None
    ) -> tuple[Floats, list[Bridge]]:
        """The Ah taken out in each row, by the best witness, and how each gap is crossed."""
        conventions, restarts = self._conventions, values["restart"] > 0
        flow, is_cycler = current * changes(time) / 3600, conventions.columns.is_cycler
        is_from_counter = conventions.columns.has_current and "current" not in conventions.columns.roles
        counted = flow if is_from_counter else None
        if conventions.counter:
            scale, unlogged = (
                conventions.counter_scale / (self._options.parallel or 1),
                is_gap(time) | restarts,
            )
            counted = counted_steps(conventions.counter, values, scale, flow, unlogged & (not is_cycler))
            presets = is_preset(counted, time, current, values["voltage"]) & ~unlogged
            counted[presets] = flow[presets]
            self.findings.counts["preset"] += int(presets.sum())
        marked = None
        if LOGGED in values:
            marked = (
                (values[LOGGED] == 0) & (current == 0) & np.isnan(values["voltage"]) & (changes(time) > 0)
            )
        evidence = Evidence(
            time, current, values["voltage"], restarts, counted, soc, self._capacity, is_cycler, marked
        )
        bridges = evidence.bridges(self._options.gaps)
        self.findings.add_gaps([(bridge.gap, flow[bridge.row]) for bridge in bridges])
        counted = flow.copy() if counted is None else np.where(np.isnan(counted), flow, counted)
        for bridge in bridges:
            row = bridge.row
            if bridge.gap.taken_as == "rest":
                flow[row] = counted[row] = current[row] * (time[row] - bridge.gap.end) / 3600
            counted[row] = counted[row] if np.isnan(bridge.charge) else bridge.charge
        self.findings.add(changes(time)[1:], flow[1:], counted[1:], evidence.is_gap[1:])
        return counted, bridges

    def _fill(self, values: dict[str, Floats], name: str, treatment: str, before: float = np.nan) -> Floats:
        self.findings.counts[treatment] += int(np.isnan(values[name][1:]).sum())
        values[name] = hold(values[name], before)
        return values[name][1:]

    def _held(self, probes: dict[str, Floats]) -> dict[str, Floats]:
        """A probe keeps its last reading, as the temperature does."""
        for name, values in probes.items():
            for at, column in enumerate(values.T if values.ndim > 1 else [values]):
                column[:] = hold(column, self._probes.get((name, at), np.nan))
                self._probes[name, at] = column[-1]
        return probes


def _epoch(raw: dict[str, Floats], seconds: float) -> float:
    """The Unix time at which the clock showed 0, by the dates beside it, or as it counts Excel's days."""
    time, wall = raw["time"], raw.get("wall clock", np.empty(0))
    if time[0] * seconds + raw.get("midnight", [0.0])[0] > EARLIEST_DATE:
        return start_of_days(time[0]) if seconds == DAY else 0.0
    dated = np.flatnonzero(wall > EARLIEST_DATE)
    return float(wall[dated[0]] - time[dated[0]] * seconds) if dated.size else 0.0
