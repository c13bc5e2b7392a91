"""What a cell's voltage says about the current through it. A sign is 1 if positive current discharges."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, load_steps, peak

_FEWEST_ROWS = 10


def agreement(votes: Floats, margin: float = 0.6) -> int:
    """The sign that leads by this share of the votes' whole weight, or else 0."""
    total = float(np.nansum(votes))
    return int(np.sign(total)) if abs(total) > margin * np.nansum(np.abs(votes)) else 0


def physical_sign(current: Floats, voltage: Floats) -> int:
    """The sign by the voltage, or 0 if that is not clear."""
    return sign_by_steps(current, voltage) or _sign_by_drift(current, voltage)


def sign_by_steps(current: Floats, voltage: Floats, only: int = 0) -> int:
    """The sign by how the voltage jumps when the load does. A sign other than ``only`` is not worked out."""
    if not (known := np.isfinite(voltage)).all():
        current, voltage = current[known], voltage[known]
    rise, response = load_steps(current, voltage) if known.any() else (current, voltage)
    votes = rise * response
    if not (verdict := agreement(-votes)) or verdict == -only:
        return 0
    # Noise in the current makes steps too. Real ones move the voltage more than usual, or nearly all agree.
    unanimous = rise.size >= _FEWEST_ROWS and agreement(np.sign(votes))
    if not (unanimous or np.median(np.abs(response)) > 3 * np.median(np.abs(voltage[2:] - voltage[:-2]))):
        return 0
    fall = verdict * float(np.sum(-np.sign(rise) * response))
    return verdict if fall > max(0.002, 7 * _noise(voltage) * np.sqrt(rise.size)) else 0


def _sign_by_drift(current: Floats, voltage: Floats) -> int:
    """The sign by where the voltage goes under a steady load. Warming and relaxing can move it too."""
    noise = _noise(voltage)
    rise, response = load_steps(current, voltage)
    if peak(response) > 20 * noise and not agreement(rise * response, 0.95):
        return 0  # There were clear jumps, and they disagreed.
    known = np.isfinite(voltage)
    current, voltage = current[known], voltage[known]
    loaded = np.abs(current) > 0.1 * peak(current)
    steady = loaded[1:] & loaded[:-1]
    drift = float(np.sum(-np.sign(current[1:]) * np.diff(voltage), where=steady))
    if steady.any() and np.median(np.abs(np.diff(current))[steady]) > 0.1 * np.median(
        np.abs(current[loaded])
    ):
        return 0  # What flows at rest is the sensor's noise, and the voltage is only relaxing.
    spells = 1 + np.count_nonzero(np.diff(np.sign(current) * loaded))
    clear = steady.sum() >= _FEWEST_ROWS and abs(drift) > max(0.04, 10 * noise * np.sqrt(spells))
    return int(np.sign(drift)) if clear and agreement(-rise * response) * drift >= 0 else 0


def looks_unsigned(current: Floats, voltage: Floats) -> bool:
    """Whether a current that never changes sign both charges and discharges the cell."""
    if min(current.max(), -current.min()) > 0.01 * peak(current):
        return False
    known = voltage[np.isfinite(voltage)]
    if known.size and (usual := np.median(known)) > 6:
        voltage = voltage * (3.7 / usual)  # The limits below are for one cell, and this is a pack's voltage.
    # At the ends of a wide range of voltage the cycler limits the current, and cause and effect swap.
    low, high = np.fmin.reduce(voltage), np.fmax.reduce(voltage)
    limited = (high - low > 0.5) & ((voltage < low + 0.05) | (voltage > high - 0.02))
    rise, response = load_steps(current, np.where(limited, np.nan, voltage))
    votes = (rise * response)[np.abs(response) > max(0.03, 6 * _noise(voltage))]
    if len(votes) >= 6:
        dissent = min(np.count_nonzero(votes > 0), np.count_nonzero(votes < 0))
        return not agreement(votes, 0.98 if dissent >= 25 else 0.7)
    levels = voltages_at_one_load(current, voltage)
    climb = np.max(levels - np.minimum.accumulate(levels))
    fall = np.max(np.maximum.accumulate(levels) - levels)
    return bool(min(climb, fall) > 0.3)


def voltages_at_one_load(current: Floats, voltage: Floats) -> Floats:
    """The voltage through the log, smoothed, at the current that carries most of the charge."""
    by_size = current[np.argsort(np.abs(current))]
    carried = np.cumsum(np.abs(by_size))
    usual = by_size[np.searchsorted(carried, carried[-1] / 2)]
    voltage = voltage[(np.abs(current - usual) <= 0.1 * abs(usual)) & np.isfinite(voltage)]
    if len(voltage) < 2 * _FEWEST_ROWS:
        return np.zeros(1)
    count = min(200, len(voltage) // 3)
    size, longer = divmod(len(voltage), count)
    parts = np.split(voltage, [longer * (size + 1)])
    return np.concatenate(
        [np.median(part.reshape(-1, size + 1 - at), axis=1) for at, part in enumerate(parts) if part.size]
    )


def volts_per_ah(charge: Floats, current: Floats, voltage: Floats, gaps: Flags | None = None) -> float:
    """How fast the voltage falls with the charge taken out, apart from the ohmic drop. Gaps do not count."""
    known = np.isfinite(voltage)
    if known.sum() < _FEWEST_ROWS:
        return 0.0
    columns = np.array([values[known] for values in (charge, current, voltage)])
    if gaps is None:
        columns -= columns.mean(axis=1, keepdims=True)
    else:
        spell = np.unique(np.cumsum(gaps)[known], return_inverse=True)[1]
        columns -= np.array([(np.bincount(spell, column) / np.bincount(spell))[spell] for column in columns])
    return -float(np.linalg.lstsq(columns[:2].T, columns[2], rcond=1e-9)[0][0])


def _noise(voltage: Floats) -> float:
    """Roughly the noise's standard deviation, from the quieter rows. Second differences ignore any slope."""
    bends = np.abs(np.diff(voltage[np.isfinite(voltage)], 2))
    return float(np.clip(np.percentile(bends, 25), 1e-4, 0.02)) if bends.size > _FEWEST_ROWS else 1e-3
