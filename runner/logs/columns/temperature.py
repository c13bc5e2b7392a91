"""Choose the temperature that is alive, since loggers record their unconnected inputs too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, mean_of_known
from ..notation.log_format import BDF, is_guessed, own_format
from ..notation.names import is_ambient, is_of_cabin, might_be_temperature
from ..notation.units import UNITS, Unit, parse_label, unit_for
from .roles import Columns
from .sample import Sample

TEMPERATURE_RANGE = (-70.0, 200.0)
_KELVIN_RANGE = (230.0, 360.0)
_HOTTEST_USUAL = 65.0
_LOWEST_CODE = -40.0
_CELL_SIGNALS = ("cell_temperature", "max_cell_temperature", "min_cell_temperature")
#: The headers that Cellwire writes, in which a column of zeros is a test at 0 °C.
_OWN_BDF = ["Test Time / s", "Voltage / V", "Current / A", "Net Capacity / Ah"]


@dataclass(frozen=True)
class Temperatures:
    """How to get the temperature, and a pack's signals of it.

    Attributes:
        units: Of each key that is used.
        sources: The keys whose mean is the temperature.
        dead: Which of the numbered probes are not connected.
        header: Where the temperature is from, for the notes.
        usual: Its usual value in °C.
        unused: If there is no temperature, the headers of columns that might be one.
    """

    units: Mapping[str, Unit] = field(default_factory=dict)
    sources: Sequence[str] = ()
    dead: Sequence[int] = ()
    header: str = ""
    is_ambient: bool = False
    usual: float = np.nan
    unused: tuple[str, ...] = ()

    def read(self, values: Mapping[str, Floats]) -> tuple[Floats | None, dict[str, Floats]]:
        """The temperature, and the signals of single cells. Each is NaN where there is no reading."""
        read = {key: _celsius(values[key], unit) for key, unit in self.units.items()}
        signals = {key: read[key] for key in _CELL_SIGNALS if key in read}
        if "cell_temperature" in signals:
            signals["cell_temperature"][:, self.dead] = np.nan
            signals.setdefault("max_cell_temperature", np.fmax.reduce(signals["cell_temperature"], axis=1))
            signals.setdefault("min_cell_temperature", np.fmin.reduce(signals["cell_temperature"], axis=1))
        if not self.sources:
            return None, signals
        sources = [read[key] for key in self.sources]
        return mean_of_known(sources[0] if sources[0].ndim > 1 else np.transpose(sources)), signals


def zero_may_be_real(columns: Columns, is_stated: bool) -> bool:
    """In a cycler's export a column of zeros is a dead sensor. In a person's table it is a test at 0 °C."""
    is_own = own_format(columns.headers) is BDF and [*columns.headers[:3], *columns.headers[4:5]] == _OWN_BDF
    return is_stated or is_own or not columns.format.cycler


def settle_temperatures(sample: Sample, is_pack: bool) -> Temperatures:
    """A pack's temperature is the mean of its probes. A cell's is the first candidate that is alive."""
    columns, values = sample.columns, sample.values
    headers = {f"thermometer {position}": columns.headers[position] for position in columns.thermometers}
    headers |= {key: columns.header(key) for key in _CELL_SIGNALS if key in values}
    units = {key: unit for key in headers if key in values and (unit := _unit(sample, key, headers[key]))}
    # A column that never leaves the value of a dead sensor is believed only if nothing else is alive.
    stuck = {key for key in units if _is_stuck(values[key])}
    units = {key: unit for key, unit in units.items() if key not in stuck or len(stuck) == len(units)}
    single = [key for key in units if key not in _CELL_SIGNALS]
    single.sort(key=lambda key: (is_ambient(headers[key]), _dies(values[key])))
    is_named = "cell_temperature" in {*sample.options.columns, *columns.format.columns}
    has_vector = "cell_temperature" in units and (is_pack or is_named)
    vector = ["cell_temperature"] if has_vector else []
    extremes = [key for key in _CELL_SIGNALS[1:] if key in units]
    on_cell = [key for key in single[:1] if not is_ambient(headers[key])]
    sources = (
        single[:1] if "temperature" in sample.options.columns else vector or on_cell or extremes or single[:1]
    )
    if (first := next(iter(headers), None)) and first not in units and first not in _CELL_SIGNALS:
        sample.notes.append(f"'{headers[first]}' holds no real temperature and is not used.")
    zeros = [key for key in headers if key in values and not np.nan_to_num(values[key]).any()]
    if zeros and not (sources or columns.format.cycler) and sample.options.temperature is None:
        sample.warnings.append(
            f"'{headers[zeros[0]]}' is 0 throughout, as with no probe, and is not used. "
            "If the cell was at 0 °C, give --temperature 0."
        )
    kept = {key: units[key] for key in (*sources, *vector, *(extremes if is_pack else ()))}
    if not sources:
        return Temperatures(kept, unused=_might_be_temperatures(sample))
    probes = values["cell_temperature"].T if vector else ()
    dead = [at for at, probe in enumerate(probes) if _is_stuck(probe) and _differs(probe, values[vector[0]])]
    key, header = sources[0], f"'{headers[sources[0]]}'"
    if (vector == sources and len(probes) > 1) or len(sources) > 1:
        header = f"the mean of {header} and " + (
            f"{len(probes) - 1} more" if vector else f"'{headers[sources[1]]}'"
        )
    usual = float(np.nanmedian(values[key])) * units[key].scale + units[key].offset
    _warn_if_unsure(sample, values[key], headers[key], units[key], usual)
    return Temperatures(
        kept, sources, dead, f"{header} ({units[key].symbol})", is_ambient(headers[key]), usual
    )


def _might_be_temperatures(sample: Sample) -> tuple[str, ...]:
    columns, taken = sample.columns, {*sample.columns.roles.values(), *sample.columns.extra.values()}
    is_open = "temperature" not in sample.options.columns and is_guessed(columns.format, "temperature")
    return tuple(
        header
        for position, header in enumerate(columns.headers if is_open else ())
        if position not in taken and (might_be_temperature(header) or position in columns.thermometers)
        if not is_of_cabin(header)
    )


def _celsius(values: Floats, unit: Unit) -> Floats:
    celsius = values * unit.scale + unit.offset
    celsius[(celsius <= TEMPERATURE_RANGE[0]) | (celsius >= TEMPERATURE_RANGE[1])] = np.nan
    return celsius


def _stated_unit(sample: Sample, key: str) -> Unit | None:
    stated = sample.options.units.get(key) or sample.options.units.get("temperature")
    return unit_for("temperature", stated) if stated else None


def _unit(sample: Sample, key: str, header: str) -> Unit | None:
    """The unit in which a column holds temperatures that a cell could have, if there is one."""
    readings = sample.values[key][np.isfinite(sample.values[key])]
    is_stated, label = "temperature" in sample.options.columns, parse_label(header)
    if not (readings.any() or _is_test_at_zero(sample, header)):
        return None
    if not (is_stated or might_be_temperature(header)) and readings.min() > 0 and readings.max() < 5.5:
        return None  # An auxiliary channel with such values measures a voltage.
    usual = float(np.median(readings))
    unit = _stated_unit(sample, key) or label.unit or UNITS["degC"]
    if (
        unit == UNITS["degC"]
        and not _stated_unit(sample, key)
        and _KELVIN_RANGE[0] < usual < _KELVIN_RANGE[1]
    ):
        unit = UNITS["K"]
    celsius = usual * unit.scale + unit.offset
    return (
        unit
        if unit.quantity == "temperature" and TEMPERATURE_RANGE[0] < celsius < TEMPERATURE_RANGE[1]
        else None
    )


def _is_test_at_zero(sample: Sample, header: str) -> bool:
    """Whether a column of zeros is the test's temperature. An input with no probe on it reads 0 too."""
    is_stated = not sample.options.columns.keys().isdisjoint(("temperature", *_CELL_SIGNALS))
    is_meant = (
        is_stated or header == "temperature" or own_format(sample.columns.headers) or is_ambient(header)
    )
    return bool(is_meant) and zero_may_be_real(sample.columns, is_stated)


def _is_in_doubt(sample: Sample) -> bool:
    """Whether neither the user nor Cellwire's own header vouches for the temperature."""
    is_stated = "temperature" in sample.options.columns or sample.options.temperature is not None
    return not (is_stated or own_format(sample.columns.headers))


def _is_stuck(values: Floats) -> bool:
    return bool(np.isin(values[np.isfinite(values)], (0.0, _LOWEST_CODE)).all())


def _differs(probe: Floats, probes: Floats) -> bool:
    """Whether a stuck probe is far from all that move."""
    moving = probes[np.isfinite(probes) & ~np.isin(probes, (0.0, _LOWEST_CODE))]
    return bool(moving.size and not abs(np.median(moving) - np.fmax.reduce(probe)) < 5)


def _dies(values: Floats) -> bool:
    return bool(np.isnan(values[-max(len(values) // 10, 1) :]).all())


def _warn_if_unsure(sample: Sample, values: Floats, header: str, unit: Unit, usual: float) -> None:
    labelled = parse_label(header).unit
    if _stated_unit(sample, "temperature"):
        return
    if usual > _HOTTEST_USUAL:
        sample.warnings.append(
            f"The cell is at {usual:.0f} °C. If '{header}' is in °F or tenths of a degree, give "
            "--unit temperature=degF or --unit temperature=0.1degC."
        )
    elif unit != (labelled or UNITS["degC"]) and (labelled or not np.nansum(values % 1)):
        sample.warnings.append(
            f"'{header}' is read as kelvin, which makes it {usual:.0f} °C. If it is in tenths of a degree, "
            "give --unit temperature=0.1degC."
        )
    elif header == "temperature" and not np.nan_to_num(values).any() and _is_in_doubt(sample):
        sample.warnings.append(
            f"'{header}' is 0 °C throughout. If that stands for no probe, give --column temperature=none."
        )
    elif usual == _LOWEST_CODE and _is_stuck(values):
        sample.warnings.append(
            f"'{header}' is −40 °C throughout. If that stands for no reading, give --column temperature=none."
        )
