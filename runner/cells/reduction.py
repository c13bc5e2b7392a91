"""The two-RC circuit that behaves most like the default model in a typical discharge.

A discharging cell is on its lower hysteresis branch, and its surface SOC lags. Part of that lag follows the
load within minutes, and joins the slow pair. The rest is nearly constant, and joins the OCV.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...blocks.core.backend import arrays_for
from ...blocks.core.curves import NOMINAL_POINT, look_up, nominal
from .grids import tabulated

_STEADY_SHARE = 0.3
"""The part of the lag that joins the OCV."""
_MEAN_LOAD, _PULSE_LOAD = 1.0, 2.5
"""The typical mean current and the typical pulse, as multiples of the sustained current."""

Values = Mapping[str, Any]


def ocv(values: Values) -> Any:
    curve = values["ocv"]

    def lower_branch(point: Values) -> Any:
        surface = _surface(values, point, _STEADY_SHARE)
        # A discharge from full starts on the upper branch.
        crossed = look_up(values["hysteresis_rate"], surface) * (1 - point["soc"]) - 1
        level = arrays_for(crossed).clip(crossed, -1.0, 1.0)
        return look_up(curve, surface, ("soc",)) - level * look_up(values["hysteresis"], surface)

    is_plain = _is_zero(values["hysteresis"]) and _is_zero(values["diffusion_depth"])
    return curve if is_plain else tabulated(lower_branch, curve)


def fast_resistance(values: Values, number: int) -> Any:
    """The secant of the Butler–Volmer curve at a typical pulse."""
    resistance, tafel = values[f"r{number}"], nominal(values[f"tafel{number}"])

    def secant(point: Values) -> Any:
        current = _PULSE_LOAD * _sustained(values)
        drop = current * look_up(resistance, _surface(values, point, 1.0))
        return tafel * arrays_for(drop, tafel).arcsinh(drop / tafel) / current

    return resistance if _is_zero(values["diffusion_depth"]) else tabulated(secant, resistance)


def slow_resistance(values: Values) -> Any:
    resistance = values["r2"]

    def with_diffusion(point: Values) -> Any:
        steady, whole = (_surface(values, point, share) for share in (_STEADY_SHARE, 1.0))
        fall = look_up(values["ocv"], steady, ("soc",)) - look_up(values["ocv"], whole, ("soc",))
        return look_up(resistance, whole) + fall / (_MEAN_LOAD * _sustained(values))

    return resistance if _is_zero(values["diffusion_depth"]) else tabulated(with_diffusion, resistance)


def slow_time(values: Values) -> Any:
    """A geometric mean of the slow pair's time constant and diffusion's, weighted by their resistances."""
    if _is_zero(values["diffusion_depth"]):
        return values["tau2"]
    own, whole = nominal(values["r2"]), nominal(slow_resistance(values))
    xp, time = arrays_for(own, whole), nominal(values["tau2"])
    share = xp.clip(1 - own / (whole + 1e-30), 0.0, 1.0)
    return time * ((1 - _STEADY_SHARE) * nominal(values["diffusion_time"]) / time) ** share


def error_at_rest(values: Values) -> Any:
    """Twice the default model's error, and the hysteresis too, since a charge leaves the lower branch."""

    def widened(point: Values) -> Any:
        own, half_gap = (
            look_up(values[key], {**NOMINAL_POINT, **point}) for key in ("error_at_rest", "hysteresis")
        )
        return ((2 * own) ** 2 + half_gap**2) ** 0.5

    return tabulated(widened, values["error_at_rest"])


def _sustained(values: Values) -> Any:
    capacity, current = nominal(values["capacity"]), values["sustained_current"]
    return arrays_for(capacity, current).clip(current, 0.1 * capacity, capacity)


def _surface(values: Values, point: Values, share: float) -> dict[str, Any]:
    point = {**NOMINAL_POINT, **point}
    lag = look_up(values["diffusion_depth"], point) * _MEAN_LOAD * _sustained(values)
    # The lag takes charge to build up, so a full cell has none.
    return {**point, "soc": point["soc"] - share * arrays_for(lag).clip(1 - point["soc"], 0.0, lag)}


def _is_zero(value: Any) -> bool:
    return isinstance(value, int | float) and value == 0
