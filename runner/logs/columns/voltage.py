"""Which column is the voltage and in what unit; and for a pack, its cells and how many are in series."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import CellwireError
from ..arrays import Floats, changes, mean_of_known
from ..notation.names import is_of_pack
from ..notation.units import UNITS, Unit, parse_label
from .roles import several_candidates
from .sample import Sample

MOST_CELL_VOLTS = 5.5
_LEAST_CELL_VOLTS = 0.5
_MOST_PACK_VOLTS, _MOST_IN_SERIES = 1600.0, 800
_CELL_SIGNALS = ("cell_voltage", "max_cell_voltage", "min_cell_voltage")
_UNITS = (UNITS["V"], UNITS["mV"], UNITS["uV"])


@dataclass(frozen=True)
class Voltages:
    """How to get the mean cell's voltage, and each cell's.

    Attributes:
        sources: Columns, each with the factor that gives one cell's volts. Later ones fill in for earlier.
        scales: Volts per unit of the signals of single cells.
        cells: Which of the numbered columns have a cell on them, if not all.
        bounds: A voltage beyond these is no reading.
    """

    sources: Mapping[str, float] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    cells: Sequence[int] | None = None
    series: int = 1
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def read(self, values: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
        """The voltage, and the signals of single cells. Each is NaN where there is no reading."""
        signals = self._of_cells(values)
        voltage = np.full(len(values["time"]), np.nan)
        for key, factor in self.sources.items():
            volts = values[key] * factor
            voltage = np.where(
                np.isnan(voltage) & (volts > self.bounds[0]) & (volts <= self.bounds[1]), volts, voltage
            )
        is_whole = "cell_voltage" in signals and signals["cell_voltage"].shape[1] == self.series
        if signals and (not self.sources or (is_whole and np.isnan(voltage).any())):
            voltage = np.where(np.isnan(voltage), _mean_cell(signals), voltage)
        return voltage, signals

    def _of_cells(self, values: Mapping[str, Floats]) -> dict[str, Floats]:
        signals = {}
        for key, scale in self.scales.items():
            volts = (
                values[key][:, self.cells] if key == "cell_voltage" and self.cells else values[key]
            ) * scale
            volts[(volts < _LEAST_CELL_VOLTS) | (volts > MOST_CELL_VOLTS)] = np.nan
            signals[key] = volts
        if "cell_voltage" in signals:
            signals.setdefault("max_cell_voltage", np.fmax.reduce(signals["cell_voltage"], axis=1))
            signals.setdefault("min_cell_voltage", np.fmin.reduce(signals["cell_voltage"], axis=1))
        return signals


def settle_voltages(sample: Sample) -> Voltages | None:
    """None if the sample holds no voltage."""
    cells = Voltages(scales=_cell_scales(sample))
    key = _live_column(sample, has_cells=bool(cells.scales))
    if key is None:
        return _from_cells_alone(sample, cells) if cells.scales else None
    sample.start("voltage", "V")
    found = _beside_cells(sample, cells, key) or _beside_mean_cell(sample, key)
    if found is None:
        _settle_unit_by_range(sample, key)
    voltages, stated = found or Voltages(), sample.options.series
    # A column that is already one cell's voltage, as in a converted log, is not divided again.
    divisor = 1 if found and found.series == 1 else stated or voltages.series
    if found and stated not in (None, 1) and found.series not in (1, stated):
        sample.warnings.append(
            f"The cells' voltages show {found.series} in series, but --series {stated} is used."
        )
    factor = sample.units["voltage"].scale / divisor
    usual, high = np.percentile(_readings(sample.values[key]), [50, 90]) * factor
    if high > MOST_CELL_VOLTS and stated != 1:
        sample.warnings.append(
            f"The voltage is about {high:.0f} V, which is more than one cell gives. "
            "For a pack, give the number of cells with --series."
        )
    # A half cell can really be at 0 V, and a cell on a cycler near it.
    floor = -MOST_CELL_VOLTS if usual < 1.5 else 0.0 if sample.columns.is_cycler else usual / 100
    bounds = (floor, max(6.0, 1.5 * high)) if usual > 0 else (-np.inf, np.inf)
    sources = {key: factor} | _spare(sample, key, factor)
    return replace(voltages, sources=sources, series=stated or voltages.series, bounds=bounds)


def _readings(values: Floats) -> Floats:
    """Zero stands for "no reading" too often to be evidence."""
    return np.asarray(values[np.isfinite(values) & (values != 0)])


def _usual(values: Floats) -> float:
    readings = _readings(values[:: 1 + len(values) // 5000])
    readings = readings if readings.size else _readings(values)
    return float(np.median(readings)) if readings.size else np.nan


def _ratio(above: Floats, below: Floats) -> float:
    return _usual(above / np.where(below == 0, np.nan, below))


def _mean_cell(signals: Mapping[str, Floats]) -> Floats:
    if "cell_voltage" in signals:
        return mean_of_known(signals["cell_voltage"])
    return np.asarray(np.mean(list(signals.values()), axis=0))


def _unit_for(sample: Sample, key: str, value: float, low: float, high: float, reason: str) -> Unit | None:
    """Settle on the unit that puts a value in a range. The one taken so far comes first."""
    others = () if sample.reasons[key] == "stated" else _UNITS
    unit = next((unit for unit in (sample.units[key], *others) if low <= value * unit.scale <= high), None)
    if unit and (unit != sample.units[key] or (sample.reasons[key] == "assumed" and reason != "its range")):
        sample.correct(key, unit, reason)
    return unit


def _cell_scales(sample: Sample) -> dict[str, float]:
    """Volts per unit, for those signals of single cells whose values bear out their headers."""
    scales = {}
    for key in (key for key in _CELL_SIGNALS if key in sample.values):
        levels = np.array(
            [_usual(column) for column in sample.values[key].reshape(len(sample.values[key]), -1).T]
        )
        levels = levels[np.isfinite(levels)]
        usual = float(np.median(levels)) if levels.size else np.nan
        if key != "cell_voltage" and _is_frozen(sample, key):
            sample.notes.append(
                f"'{sample.columns.header(key)}' stays put while the voltage moves, and is not used."
            )
            continue
        sample.start(key, "V")
        unit = _unit_for(sample, key, usual, 1.0, MOST_CELL_VOLTS, "its range")
        if unit and np.mean(np.abs(levels / usual - 1) < 0.25) > 0.7:
            scales[key] = unit.scale
        elif "cell" in sample.columns.header(key).lower() or key in sample.options.columns:
            sample.notes.append(f"'{sample.columns.header(key)}' holds no cell's voltage, and is not used.")
    return scales


def _is_frozen(sample: Sample, key: str) -> bool:
    """Whether a highest or lowest voltage is a limit or a record, and no reading."""
    pack, own = _readings(sample.values.get("voltage", np.empty(0))), _readings(sample.values[key])
    if key in sample.options.columns or min(pack.size, own.size) < 20 or np.ptp(own):
        return False
    return bool(np.ptp(np.percentile(pack, [5, 95])) > 0.02 * np.median(pack))


def _live_column(sample: Sample, has_cells: bool) -> str | None:
    """The voltage's key in the sample. Of columns with equal claims, only one may go on to the end."""
    columns = sample.columns
    if "voltage" not in columns.roles:
        return None
    keys = {columns.roles["voltage"]: "voltage"} | {at: f"voltmeter {at}" for at in columns.voltmeters}
    counts = {at: _readings(sample.values.get(key, np.empty(0))).size for at, key in keys.items()}
    tied = [columns.roles["voltage"], *columns.rivals]
    live = [at for at in tied if counts[at] > 0.9 * max(counts[other] for other in tied)]
    if len(live) > 1:
        raise several_candidates(sample.source, columns.headers, "voltage", live)
    live = live or [at for at in columns.voltmeters if counts[at] and not has_cells]
    if live and live[0] != tied[0]:
        (sample.notes if live[0] in tied else sample.warnings).append(
            f"'{columns.header('voltage')}' has {'too few' if counts[tied[0]] else 'no'} readings, so the "
            f"voltage is taken from '{columns.headers[live[0]]}'."
        )
        sample.columns = replace(columns, roles=columns.roles | {"voltage": live[0]})
    return keys[live[0]] if live else None


def _spare(sample: Sample, key: str, factor: float) -> dict[str, float]:
    """Another column that agrees with the voltage wherever both have a reading, to go on if that dies."""
    voltage = sample.values[key]
    for position in sample.columns.voltmeters:
        if (name := f"voltmeter {position}") != key and name in sample.values:
            ratio = _ratio(voltage, sample.values[name])
            for scale in (1.0, 1e3, 1e-3):
                if abs(ratio / scale - 1) < 0.003:
                    if _readings(sample.values[name]).size > _readings(voltage).size:
                        header = sample.columns.headers[position]
                        sample.notes.append(f"Where the voltage has no reading, '{header}' stands in.")
                    return {name: factor * scale}
    return {}


def _from_cells_alone(sample: Sample, cells: Voltages) -> Voltages:
    """With no voltage of the pack's own, the mean cell is the mean of the cells."""
    stated = sample.options.series
    if "cell_voltage" not in cells.scales:
        sample.notes.append("The voltage is taken midway between the highest and the lowest cell's.")
        return replace(cells, series=stated or 1)
    live = np.atleast_1d(np.isfinite(cells.read(sample.values)[1]["cell_voltage"]).any(axis=0))
    count = max(int(np.flatnonzero(live)[-1]) + 1, min(stated or 0, len(live)))
    return replace(cells, cells=range(count) if count < len(live) else None, series=stated or count)


def _beside_cells(sample: Sample, cells: Voltages, key: str) -> Voltages | None:
    """The series count is the pack's voltage over the mean cell's. None if these are not its cells."""
    if not cells.scales:
        return None
    signals, pack = cells.read(sample.values)[1], sample.values[key]
    has_reading = np.isfinite(signals.get("cell_voltage", np.empty((0, 0)))).any(axis=0)
    # A cell's voltage that is read seldom is held in between, and then says little of the pack's.
    if np.count_nonzero(is_fresh := (np.abs(changes(_mean_cell(signals))) > 0) & (pack > 0)) >= 20:
        signals, pack = {name: volts[is_fresh] for name, volts in signals.items()}, pack[is_fresh]
    ratio = _ratio(pack, _mean_cell(signals))
    is_named = any(re.search("(?i)cell|单体", sample.columns.header(name)) for name in cells.scales)
    # Beside a single cell, a numbered or highest voltage is an auxiliary channel or a limit.
    if not is_named and any(0.9 < ratio * unit.scale < 1.8 for unit in _UNITS):
        return None
    unit = _unit_for(sample, "voltage", ratio, 0.9, _MOST_IN_SERIES, "the cells' voltages")
    if unit is None:
        return None
    count = ratio * unit.scale
    if "cell_voltage" in signals:
        live, width = np.flatnonzero(has_reading).tolist(), has_reading.size
        # A board may have more inputs than the pack has cells.
        nearest = min((width, len(live)), key=lambda number: abs(count - number))
        if abs(count - nearest) < max(0.03 * count, 0.2) and abs(count - nearest) < 1 + 0.005 * count:
            return replace(cells, cells=live if nearest < width else None, series=nearest)
    if abs(count - round(count)) > 0.04 * count:
        return None
    bounds = [_ratio(pack, volts) * unit.scale for name, volts in signals.items() if name != "cell_voltage"]
    spread = np.ptp(bounds) if len(bounds) > 1 else 0.02 * count
    if spread > 1.5 and not sample.options.series:
        sample.warnings.append(
            f"The cells' voltages show about {round(count)} in series. Give the true --series."
        )
    return replace(cells, series=round(count))


def _beside_mean_cell(sample: Sample, key: str) -> Voltages | None:
    """The series count by a column that holds the voltage of one cell, or of the mean cell."""
    for position in sample.columns.voltmeters:
        cell = sample.values.get(f"voltmeter {position}", np.zeros(1))
        is_named = re.search("cell|avg|average|mean", parse_label(sample.columns.headers[position]).name)
        for unit in _UNITS if is_named else ():
            count = _ratio(sample.values[key], cell) / unit.scale * sample.units["voltage"].scale
            is_cell = 2 < _usual(cell) * unit.scale < MOST_CELL_VOLTS
            if is_cell and 1.8 < count < _MOST_IN_SERIES and abs(count - round(count)) < 0.02 * count:
                return Voltages(series=round(count))
    return None


def _settle_unit_by_range(sample: Sample, key: str) -> None:
    """A cell has a few volts, so the range alone tells V from mV."""
    top = float(np.percentile(np.abs(_readings(sample.values[key])), 90))
    series, reason = sample.options.series or 1, sample.reasons["voltage"]
    if reason == "stated" or (
        series > 1 and _unit_for(sample, "voltage", top / series, 1, MOST_CELL_VOLTS, "--series")
    ):
        return
    is_pack = sample.options.series or is_of_pack(sample.columns.header("voltage"))
    volts = top * sample.units["voltage"].scale
    if volts > (_MOST_PACK_VOLTS if is_pack else 1000) or (volts < 0.0055 and top > 1):
        sample.correct("voltage", _UNITS[0 if top < 1000 else 1 if top < 1e6 else 2], "its range")
    elif (
        volts > 60
        and reason == "assumed"
        and not is_pack
        and "voltage" not in sample.columns.format.usual_units
    ):
        raise CellwireError(
            f"{sample.source}: a voltage of {top:g} could be a pack's in V or a half cell's in mV. "
            "For a pack, give the number of cells with --series. For a half cell, give --unit voltage=mV."
        )
