"""Apply a reading to a table's rows, which makes them pieces of a Log."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ...errors import CellwireWarning
from ..arrays import Floats, changes, hold
from ..columns.conventions import Reading
from ..columns.counter import counted_steps
from ..columns.parsing import RawRows, regroup
from ..columns.sign import SignRule, has_negative
from ..columns.temperature import TEMPERATURE_RANGE
from ..formats.table import PIECE_ROWS, Table
from ..log import Log, noted
from .findings import Oddities


def convert(
    table: Table, reading: Reading, pieces: Iterable[RawRows], left_out: Counter[str], *, warn: bool = True
) -> Iterator[Log]:
    """Consecutive pieces, with time and charge running on. The last has the notes on the whole log."""
    converter = _Converter(table.source, reading)

    def doubt(texts: Iterable[str]) -> None:
        for text in texts if warn else ():
            warnings.warn(f"{table.source}: {text}", CellwireWarning, stacklevel=2)

    doubt(reading.doubts)
    waiting = None
    for piece in regroup(pieces, PIECE_ROWS):
        if waiting is not None:
            yield waiting
        waiting = converter.convert(piece)
    if waiting is not None:
        converter.oddities.counts.update(left_out)
        notes, doubts = converter.oddities.report()
        doubt(doubts)
        yield noted(waiting, *table.notes, *notes, *doubts)


class _Converter:
    """Each piece is worked on with the last row of the one before on top, so that no seam shows."""

    def __init__(self, source: str, reading: Reading) -> None:
        self.oddities = Oddities()
        self._source, self._reading = source, reading
        self._sign = reading.sign
        self._last: dict[str, float] = {}
        self._origin = self._charge = 0.0
        self._fingerprint = ""

    def convert(self, piece: RawRows) -> Log:
        reading, units = self._reading, self._reading.units
        if not self._last:
            self._origin = piece.values["time"][0]
        values = {
            name: np.append(self._last.get(name, column[0]), column) for name, column in piece.values.items()
        }
        time = (values["time"] - self._origin) * units["time"].scale
        self._fill(values, "current", "current", 0.0)
        if self._sign.until_negative and has_negative(values["current"]):
            self._sign = SignRule(self._sign.factor, "")
        current = self._sign.apply(values) * units["current"].scale
        steps = changes(time)
        flow = counted = current * steps / 3600
        if reading.counter:
            counted = counted_steps(reading.counter, values, reading.counter_scale, flow)
        charge = self._charge + np.cumsum(counted[1:])
        self.oddities.add(time[1:], steps[1:], flow[1:], counted[1:])

        voltage = np.full(len(piece), np.nan)
        if "voltage" in units:
            voltage = values["voltage"][1:] * units["voltage"].scale
            voltage[(voltage <= reading.voltage_range[0]) | (voltage > reading.voltage_range[1])] = np.nan
            self.oddities.counts["voltage"] += int(np.isnan(voltage).sum())
            if self._last:
                self.oddities.check_sign(time[1:], current[1:], voltage)
        log = Log(
            time=time[1:],
            current=current[1:],
            voltage=voltage,
            temperature=self._temperature(values),
            reference=self._fill(values, "soc", "soc") * units["soc"].scale if "soc" in units else None,
            charge=charge,
            step=self._steps(values),
            extra={name: self._fill(values, f"extra {name}", "extra") for name in reading.columns.extra},
            source=self._source,
            notes=(*reading.notes, *reading.doubts),
            origin=float(self._origin * units["time"].scale),
            fingerprint=self._fingerprint,
        )
        if "state" in values:
            values["state"] = hold(values["state"], 0.0)
        self._last = {name: column[-1] for name, column in values.items()}
        self._charge, self._fingerprint = charge[-1], log.fingerprint
        return log

    def _fill(self, values: dict[str, Floats], name: str, treatment: str, before: float = np.nan) -> Floats:
        self.oddities.counts[treatment] += int(np.isnan(values[name][1:]).sum())
        values[name] = hold(values[name], before)
        return values[name][1:]

    def _steps(self, values: dict[str, Floats]) -> Floats | None:
        if "step" not in values or np.isnan(values["step"]).all():
            return None
        return self._fill(values, "step", "step")

    def _temperature(self, values: dict[str, Floats]) -> Floats | None:
        if not self._reading.columns.thermometers:
            return None
        name, unit = (
            f"thermometer {self._reading.columns.thermometers[0]}",
            self._reading.units["temperature"],
        )
        low, high = ((limit - unit.offset) / unit.scale for limit in TEMPERATURE_RANGE)
        values[name] = np.where((values[name] > low) & (values[name] < high), values[name], np.nan)
        before = self._reading.usual_temperature if np.isnan(values[name]).all() else np.nan
        return self._fill(values, name, "temperature", before) * unit.scale + unit.offset
