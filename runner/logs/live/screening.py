"""Judge live readings one at a time, by those before them. Answers already given cannot be taken back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import CellwireError, warn
from ..arrays import Floats, peak
from ..columns.physics import physical_sign, sign_by_steps
from ..columns.roles import Columns
from ..columns.sample import Sample
from ..columns.scales import MOST_PACK_AMPERES, TRACTION_VOLTS, USUAL_AMPERES
from ..columns.sign import FACTORS
from ..columns.temperature import Temperatures, settle_temperatures, zero_may_be_real
from ..columns.voltage import MOST_CELL_VOLTS, Voltages, settle_voltages
from ..log import ROOM_TEMPERATURE
from ..options import LogOptions
from ..repair.no_reading import CURRENT_CODES, OVERLOAD, CodeFilter

SOURCE = "standard input"
_SIGN_CHECK_ROWS, _SIGN_ROWS = 20, 500
#: So many impossible readings in a row are no accident.
_PATIENCE = 3


class Screen:
    """Turns one line's numbers into a sample in Cellwire's units. An impossible reading is a missing one."""

    def __init__(
        self, columns: Columns, options: LogOptions, capacity: float | None, warn: Callable[[str], None]
    ) -> None:
        self._columns, self._options, self._capacity, self._warn = columns, options, capacity, warn
        start = Sample(SOURCE, columns, options, {})
        self._factor = FACTORS[options.sign or columns.format.usual_sign or "discharge-positive"]
        self._amperes = self._factor * start.start("current", "A").scale / (options.parallel or 1)
        self._is_unit_unsure = start.reasons["current"] == "assumed"
        self._codes = CodeFilter(zero_may_be_real(columns, "temperature" in options.columns))
        self._voltages, self._temperatures = Voltages(), Temperatures()
        self._sound_voltages, self._strange_voltages = 0, list[float]()
        self._last_voltage, self._largest_current, self._strange_currents = math.nan, math.nan, 0
        ambient = ROOM_TEMPERATURE if options.temperature is None else options.temperature
        self._held: dict[str, Any] = {"current": 0.0, "temperature": ambient}
        self._early: list[tuple[float, float]] | None = []

    def sample(self, values: dict[str, Floats]) -> dict[str, Any]:
        """``values`` has one row."""
        self._codes.blank(values)
        voltage, of_cells = self._voltage(values)
        if not self._temperatures.sources and (self._columns.thermometers or of_cells):
            self._temperatures = settle_temperatures(self._one_row(values), is_pack=bool(of_cells))
        temperature, of_probes = self._temperatures.read(values)
        readings = {name: column[0] for name, column in of_probes.items()}
        readings |= {name: float(values[f"extra {name}"][0]) for name in self._columns.extra}
        readings |= {} if temperature is None else {"temperature": float(temperature[0])}
        readings["current"] = self._current(float(values["current"][0]), voltage)
        for name, value in readings.items():
            held = self._held.get(name, value)
            self._held[name] = (
                np.where(np.isnan(value), held, value)
                if np.ndim(value)
                else held
                if math.isnan(value)
                else value
            )
        self._last_voltage = self._last_voltage if math.isnan(voltage) else voltage
        self._check_sign(self._held["current"], voltage)
        return {"voltage": voltage, **{name: column[0] for name, column in of_cells.items()}, **self._held}

    def finish(self) -> None:
        """Refuse a feed that has ended with no voltage but impossible ones."""
        if self._strange_voltages and not self._sound_voltages:
            raise CellwireError(
                f"{SOURCE}: {self._strange_voltages[-1]:g} is no cell's voltage. For a pack, give the number "
                "of cells with --series. Else state the unit, as in --unit voltage=mV."
            )

    def _one_row(self, values: dict[str, Floats]) -> Sample:
        known = {name: column for name, column in values.items() if np.isfinite(column).any()}
        return Sample(SOURCE, self._columns, self._options, known)

    def _voltage(self, values: dict[str, Floats]) -> tuple[float, dict[str, Floats]]:
        voltage, of_cells = self._voltages.read(values)
        written = float(values["voltage"][0]) if "voltage" in values else math.nan
        if np.isnan(voltage[0]) and self._sound_voltages < _PATIENCE:
            # The first lines settle the unit and the series count, and any of them may be garbled.
            try:
                found = settle_voltages(self._one_row(values))
            except CellwireError:
                found = None
            is_stated = self._options.series or "voltage" in self._options.units
            if found and (is_stated or found.read(values)[0][0] <= MOST_CELL_VOLTS):
                self._voltages = found
                voltage, of_cells = found.read(values)
        if np.isfinite(voltage[0]):
            self._sound_voltages += 1
        elif written > 0:
            self._strange_voltages = [*self._strange_voltages[-_PATIENCE:], written]
            if len(self._strange_voltages) >= _PATIENCE:
                self.finish()
            self._warn(f"{written:g} is no cell's voltage, and is taken as missing.")
        return float(voltage[0]), of_cells

    def _current(self, written: float, voltage: float) -> float:
        """The current, or NaN for a code or for a leap to which the voltage does not answer."""
        current = written * self._amperes + 0.0
        size, capacity = abs(current), self._capacity
        is_impossible = size > (100 * capacity if capacity else MOST_PACK_AMPERES)
        is_code = abs(written) >= OVERLOAD or bool(
            np.isin(np.float32(written), CURRENT_CODES.astype(np.float32))
        )
        is_code &= is_impossible or not size < 1.2 * self._largest_current
        is_leap = size > max(5 * self._largest_current, 3 * capacity if capacity else 10.0)
        answer = (self._last_voltage - voltage) * math.copysign(1, current)
        if is_code and size < 10:
            is_code = abs(answer) < 0.003
        is_unanswered = is_leap and not abs(answer) > 0.02 and not self._strange_currents
        if not (is_impossible or is_code or is_unanswered):
            self._largest_current, self._strange_currents = float(np.fmax(self._largest_current, size)), 0
            is_traction = voltage * self._voltages.series > TRACTION_VOLTS
            if size > USUAL_AMPERES and self._is_unit_unsure and not is_traction:
                self._is_unit_unsure = False
                self._warn(f"{written:g} is read as A (else give --unit current=mA).")
            return current
        self._strange_currents += not is_code
        if self._strange_currents > _PATIENCE:
            raise CellwireError(
                f"{SOURCE}: a current of {size:g} A is more than the cell can give. If cells share it, give "
                "--parallel. Else state its unit, as in --unit current=mA."
            )
        self._warn(f"a current of {written:g} is no true reading, so the one before it holds.")
        return math.nan

    def _check_sign(self, current: float, voltage: float) -> None:
        """Watch the samples until they show the sign."""
        if self._early is None or math.isnan(voltage):
            return
        self._early.append((current, voltage))
        if len(self._early) % _SIGN_CHECK_ROWS:
            return
        currents, voltages = np.array(self._early).T
        # At rest the current is all noise, which can side with the voltage's noise by chance.
        verdict = physical_sign(currents, voltages) if peak(voltages - voltages[0]) > 0.01 else 0
        self._early = None if verdict else self._early[-_SIGN_ROWS:]
        if verdict < 0:
            other = "charge-positive" if self._factor > 0 else "discharge-positive"
            text = f"the voltage rises under what is read as discharge. Start again with --sign {other}."
            if sign_by_steps(currents, voltages) and not self._options.sign:
                raise CellwireError(f"{SOURCE}: {text}")
            warn(f"{SOURCE}: {text}")
