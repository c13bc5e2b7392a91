"""The units of time, current and SOC. Labels are checked by ranges, the wall clock and the Ah counter."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError
from ..arrays import Floats, changes, is_gap, peak, step_resistance, sums_in_parts, usual_step
from ..notation.packed_dates import DAY
from ..notation.timestamps import epoch_unit
from ..notation.units import UNITS, Unit, unit_for
from .counter import CounterFit
from .physics import voltages_at_one_load, volts_per_ah
from .sample import Sample
from .voltage import MOST_CELL_VOLTS

#: No single cell gives more amperes or ampere-hours than this, and no pack more amperes.
MOST_AMPERES, _MOST_AH, MOST_PACK_AMPERES = 1500.0, 1500.0, 5000.0
#: Above this, a current without a unit is as likely to be in mA.
USUAL_AMPERES = 100.0
#: Nobody logs a pack of more volts than this in mA without saying so.
TRACTION_VOLTS = 60.0
_LEAST_OHMS = 6e-5
_COUNTER_TOLERANCE = 0.05


def settle_time(sample: Sample, form: str) -> None:
    """Take the unit from the label, and check it against the wall clock."""
    role, time = sample.columns.clock, sample.values["time"]
    if form == "seconds":
        sample.units["time"], sample.reasons["time"] = UNITS["s"], "written out"
        return
    sample.start(role, "s", "time")
    if sample.reasons["time"] == "assumed" and (role == "date" or time[0] > 5e11):
        is_epoch = epoch_unit(time) != 1 or time[0] > 5e8
        sample.correct(
            "time", _unit_near("time", epoch_unit(time)) or UNITS["s"], "its range" if is_epoch else "assumed"
        )
    elif sample.reasons["time"] == "assumed" and epoch_unit(time) == DAY and not _is_round(usual_step(time)):
        sample.correct("time", UNITS["d"], "its range")
        sample.warnings.append("Time is read as a spreadsheet's dates, in days (else give --unit time=s).")
    wall = sample.values.get("wall clock", time * np.nan)
    time, wall = time[np.isfinite(wall)], wall[np.isfinite(wall)]
    ticks = np.flatnonzero(changes(wall))
    if len(ticks) < 5:
        return
    # Part by part, so that a pause or a change to summer time does not count.
    passed, logged = (sums_in_parts(np.diff(values[ticks]), 7) for values in (wall, time))
    if not np.all(logged > 0):
        return
    scale = float(np.median(passed / logged))
    unit = _unit_near("time", scale, 0.25)
    if math.isclose(scale, sample.units["time"].scale, rel_tol=0.25):
        sample.reasons["time"] = sample.reasons["time"].replace("assumed", "the wall clock")
    elif unit and sample.reasons["time"] != "stated":
        sample.correct("time", unit, "the wall clock")
    elif np.ptp(wall) > 600:
        pace = scale / sample.units["time"].scale
        sample.warnings.append(
            f"The wall clock runs {pace:.3g} times as fast as the time. Check --unit time."
        )


def _is_round(step: float) -> bool:
    """Whether a step is one that a person would choose, as no number of seconds is once it is in days."""
    digits = step / 10 ** math.floor(math.log10(step)) if step else 1.0
    return any(math.isclose(digits, chosen, rel_tol=0.02) for chosen in (1, 2, 2.5, 4, 5, 10))


def settle_current(
    sample: Sample, current: Floats, fit: CounterFit | None, series: int, time_form: str
) -> float | None:
    """Settle the current's unit, and time's if still open. Returns Ah per unit of a sound counter."""
    if "current" in sample.columns.roles:
        sample.start("current", "A")
    else:
        _take_from_counter(sample)
    if fit:
        _ask_counter(sample, fit)
    if time_form == "two parts" and sample.reasons["time"] == "assumed":
        raise CellwireError(
            f"{sample.source}: times such as 12:30 could be minutes and seconds, or hours and minutes. "
            "Give the unit of the second part: --unit time=s or --unit time=min."
        )
    load, unit = _Load.of(sample, current), sample.units["current"]
    _check_size(sample, load, series)
    _check_pace(sample, load if sample.units["current"] == unit else _Load.of(sample, current))
    if not fit:
        return None
    scale = sample.units["current"].scale * sample.units["time"].scale / 3600 / fit.ratio
    if found := _unit_near("charge", scale, _COUNTER_TOLERANCE):
        return found.scale
    ratio = (_counter_unit(sample, fit.paired) or UNITS["Ah"]).scale / scale
    sample.warnings.append(
        f"The Ah counter moves {ratio:.3g} times as much as the current adds up to, so it is not "
        "used. The current may be rounded, or logged too seldom."
    )
    return None


def settle_soc(sample: Sample) -> None:
    """A fraction or a percentage."""
    sample.start("soc", "fraction")
    top, header = peak(sample.values["soc"]), sample.columns.header("soc")
    if sample.reasons["soc"] != "stated" and top * sample.units["soc"].scale > 1.5:
        sample.correct("soc", UNITS["%"], "its range")
    elif sample.reasons["soc"] == "labelled" and sample.units["soc"].symbol == "%" and top <= 1.5:
        raise CellwireError(
            f"{sample.source}: '{header}' never passes {top:.3g}, so it may be a fraction. "
            "Give --unit soc=fraction or --unit soc=%."
        )
    if top * sample.units["soc"].scale > 1.5:
        raise CellwireError(
            f"{sample.source}: '{header}' reaches {top:g}, which is no SOC. Give its unit, as in "
            f"--unit soc={10 ** -math.ceil(math.log10(max(top / 105, 1))):g}%, "
            "or leave it out with --column soc=none."
        )


@dataclass(frozen=True)
class _Load:
    """One cell's share of the load, in the units taken so far. No charge is counted in gaps."""

    time: Floats
    current: Floats
    voltage: Floats
    charge: Floats

    @classmethod
    def of(cls, sample: Sample, current: Floats) -> _Load:
        time = sample.values["time"] * sample.units["time"].scale
        current = current * sample.units["current"].scale / (sample.options.parallel or 1)
        logged = changes(time) * (sample.columns.is_cycler | ~is_gap(time))
        return cls(
            time, current, sample.values.get("voltage", time * np.nan), np.cumsum(current * logged) / 3600
        )

    @property
    def amperes(self) -> float:
        return peak(self.current)

    @property
    def swing(self) -> float:
        return float(np.ptp(self.charge))


def _counter_unit(sample: Sample, paired: bool) -> Unit | None:
    role = "charged" if paired else "counter"
    stated = sample.options.units.get(role) or sample.options.units.get("counter")
    return unit_for(role, stated) if stated else sample.columns.labelled_unit(role)


def _take_from_counter(sample: Sample) -> None:
    """The current is the counter's rate."""
    counter, time = _counter_unit(sample, "charged" in sample.columns.roles), sample.units["time"]
    if counter is None:
        sample.warnings.append("The counter that gives the current is read as Ah (else --unit counter=mAh).")
    counter = counter or UNITS["Ah"]
    sample.units["current"] = Unit(
        f"{counter.symbol}/{time.symbol}", "current", 3600 * counter.scale / time.scale
    )
    sample.reasons["current"] = "the counter's rate"


def _ask_counter(sample: Sample, fit: CounterFit) -> None:
    """Current times time is charge, so the counter gives one unknown unit, or exposes a wrong one."""
    counter, reasons = _counter_unit(sample, fit.paired), sample.reasons
    amperes, seconds = sample.units["current"].scale, sample.units["time"].scale
    excess = fit.ratio * 3600 * (counter.scale if counter else amperes) / (amperes * seconds)
    time_open = reasons["time"] == "assumed"
    as_time = _unit_near("time", seconds * excess, 0.2)
    as_current = _unit_near("current", amperes * excess, 0.2)
    if abs(excess - 1) < 0.2:
        for key in ("time", "current") if counter else ("time",):
            reasons[key] = reasons[key].replace("assumed", "the Ah counter")
    elif not counter and not time_open and _unit_near("charge", amperes / excess, 0.2):
        return  # It is the counter that is in another unit.
    elif as_time and not as_current and reasons["time"] in ("assumed", "labelled"):
        if not time_open:
            raise _contradiction(sample, excess, f"time={as_time.symbol}")
        sample.correct("time", as_time, "the Ah counter")
    elif counter and (as_current or as_time) and not sample.options.units.keys() & {"current", "counter"}:
        too_big = peak(sample.values["current"]) * amperes > USUAL_AMPERES
        if as_current and (too_big or (reasons["current"] == "assumed" and not time_open)):
            sample.correct("current", as_current, "the Ah counter")
        elif as_time and time_open and reasons["current"] == "labelled":
            sample.correct("time", as_time, "the Ah counter")
        else:
            raise _contradiction(sample, excess, f"current={(as_current or sample.units['current']).symbol}")


def _contradiction(sample: Sample, excess: float, remedy: str) -> CellwireError:
    return CellwireError(
        f"{sample.source}: the Ah counter moves {excess:.4g} times as much as current and time add up to, "
        f"so a unit is wrong. State the true ones, as in --unit {remedy} or --unit counter=mAh."
    )


def _check_size(sample: Sample, load: _Load, series: int) -> None:
    """Tell A from mA by what a cell can give."""
    amperes, capacity = load.amperes, sample.capacity
    beyond_this = capacity is not None and amperes > (10 if load.swing > 10 * capacity else 100) * capacity
    if sample.reasons["current"] in ("assumed", "labelled") and sample.units["current"].symbol == "A":
        volts = float(np.fmax.reduce(load.voltage, initial=0.0))
        if _is_milliamperes(sample, load, volts * series, beyond_this):
            return
    if capacity and (beyond_this or 0 < amperes < capacity / 200):
        sample.warnings.append(
            f"The current peaks at {amperes:.3g} A, which is odd for a cell of {capacity:g} Ah. "
            "Check the cell, --parallel and --unit current."
        )


def _is_milliamperes(sample: Sample, load: _Load, pack_volts: float, beyond_this: bool) -> bool:
    """For a current that is labelled or assumed to be in A. What rests on a weak witness is a warning."""
    amperes, capacity, assumed = load.amperes, sample.capacity, sample.reasons["current"] == "assumed"
    written, header = amperes * (sample.options.parallel or 1), sample.columns.header("current")
    is_pack, customary = pack_volts > MOST_CELL_VOLTS, "current" in sample.columns.format.usual_units
    if written < MOST_PACK_AMPERES and (pack_volts > TRACTION_VOLTS or (is_pack and not assumed)):
        return False
    large = amperes > USUAL_AMPERES / 2
    ohms = (large and step_resistance(load.current, load.voltage)) or math.inf
    # A header's unit is believed unless no cell at all could give the current.
    beyond_any = amperes > MOST_AMPERES or (
        assumed and large and (load.swing > _MOST_AH or ohms < _LEAST_OHMS)
    )
    in_millivolts = large and not (customary or is_pack) and sample.units.get("voltage") == UNITS["mV"]
    fits = capacity is not None and amperes <= 25 * capacity
    if (beyond_any and beyond_this) or (assumed and not fits and (beyond_any or in_millivolts)):
        sample.correct("current", UNITS["mA"], "its range")
        if assumed and (customary or is_pack or amperes <= MOST_AMPERES):
            sample.warnings.append(
                f"'{header}' reaches {written:,.0f} and is read as mA (else --unit current=A)."
            )
        return True
    if not fits and (beyond_any or (assumed and large and capacity)):
        raise CellwireError(
            f"{sample.source}: '{header}' reaches {written:,.0f}, which is a lot for the cell. If cells "
            "share it, give --parallel. Else state its unit, with --unit current=mA or --unit current=A."
        )
    # Amperes in a large cell and milliamperes in a small one look alike. So do a half cell's.
    is_half_cell = 0 < pack_volts < 3 and np.nanmedian(load.voltage) < 1.5
    usual = 0.1 if is_half_cell else 10.0 if customary else 5.0
    if assumed and capacity is None and amperes > (USUAL_AMPERES if sample.columns.format.cycler else usual):
        sample.warnings.append(
            f"'{header}' has no unit. It reaches {written:,.3g}, and is read as A. Put the unit in the "
            "header, or give --unit current=A or --unit current=mA."
        )
    return False


def _check_pace(sample: Sample, load: _Load) -> None:
    """Catch minutes, hours or milliseconds that would pass for seconds."""
    if sample.reasons["time"] not in ("assumed", "labelled"):
        return
    time, swing, capacity = load.time, load.swing, sample.capacity
    levels = voltages_at_one_load(load.current, load.voltage)
    emptied = bool(np.ptp(levels) > 0.6 and levels.min() > 2 and levels.max() < MOST_CELL_VOLTS)
    whole_swing = float(np.ptp(np.cumsum(load.current * changes(time)))) / 3600
    too_fast = emptied and (np.ptp(time) < 150 or (capacity is not None and whole_swing < capacity / 30))
    step = usual_step(time)
    too_slow = step >= 10 and swing > (_MOST_AH if capacity is None else 20 * capacity)
    # Thirty hours at the peak current, of over an ampere, would empty all but the largest cells.
    too_slow |= capacity is None and step >= 100 and load.amperes > 1 and swing > 30 * load.amperes
    found = f"{swing:.3g} Ah flow in {np.ptp(time):.4g} s"
    found += f" while the voltage crosses {np.ptp(levels):.1f} V" if emptied else ""
    assumed = sample.reasons["time"] == "assumed" and "time" not in sample.columns.format.usual_units
    if (too_fast or too_slow) and sample.reasons["time"] == "assumed":
        raise CellwireError(
            f"{sample.source}: if time is in seconds, {found}, which does not fit the cell. "
            "State the true unit of time with --unit time=s (or ms, us, min, h)."
        )
    if too_fast or too_slow:
        sample.warnings.append(f"{found}, which does not fit the cell. Check --unit time and --unit current.")
    elif assumed and step >= 100 and _is_round(step) and swing > (1.2 * capacity if capacity else 0):
        sample.warnings.append(
            f"Time has no unit, and its steps of {step:g} are read as seconds. Put the unit in the header, "
            "or give --unit time=s or --unit time=ms."
        )
    elif assumed and _may_be_minutes(load, emptied, capacity):
        sample.warnings.append(
            f"Time has no unit, and is read as seconds: {found}, which is fast for the cell. Put the unit in "
            "the header, or give --unit time=s or --unit time=min."
        )


def _may_be_minutes(load: _Load, emptied: bool, capacity: float | None) -> bool:
    """Whether the voltage moves with the charge as only a high rate would make it."""
    slope = volts_per_ah(load.charge, load.current, load.voltage)
    if not slope * load.swing > 0.15 or np.fmax.reduce(load.voltage) > MOST_CELL_VOLTS:
        return False
    if capacity is not None:
        return load.swing < capacity / 50 and load.amperes < capacity / 2
    # Resistance over slope is the time in which a load moves the OCV by its own ohmic drop: some minutes.
    ohms = step_resistance(load.current, load.voltage)
    # With no step of load to show that, the OCV's whole volt must not be crossed faster than at about 1C.
    return 3600 * ohms / slope < 15 if ohms else 3600 / (slope * load.amperes) < (2500 if emptied else 1500)


def _unit_near(quantity: str, scale: float, tolerance: float = 0.01) -> Unit | None:
    for unit in UNITS.values():
        if unit.quantity == quantity and math.isclose(scale, unit.scale, rel_tol=tolerance):
            return unit
    return None
