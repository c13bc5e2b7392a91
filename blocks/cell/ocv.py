"""The open-circuit voltage, and the SOC that a rested voltage stands for."""

from __future__ import annotations

from typing import Any

from ..core.backend import jax, jnp
from ..core.block import Block, Signals
from ..core.curves import look_up
from ..core.declarations import Input, Output, Parameter

_EXCESS_SLOPE = 10.0
"""The slope past full and empty, in V per unit of SOC. A fitted curve may end flat, but no real one does."""


class OpenCircuitVoltage(Block, name="ocv", family="cell"):
    """voltage = curve(soc, temperature)

    The curve is a table or a polynomial. Past its ends it goes on straight, so a filter is drawn back.
    A cell that is driven past full or empty has nowhere to put the charge, so 10 V · excess is added.
    """

    curve = Parameter("V", over=("soc", "temperature"))
    soc = Input("1")
    temperature = Input("°C", optional=True, doc="Needed if the curve is a table over temperature.")
    excess = Input("1", optional=True, doc="The SOC past full, or negative past empty, from cell_charge.")
    voltage = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        voltage = look_up(self.curve, inputs, extrapolate=("soc",))
        return state, {
            "voltage": voltage + _EXCESS_SLOPE * inputs["excess"] if "excess" in inputs else voltage
        }


class InverseOpenCircuitVoltage(Block, name="inverse_ocv", family="cell"):
    """soc such that curve(soc, temperature) = voltage

    The curve must rise with SOC. The result is from 0 to 1.
    """

    passes_missing = True
    curve = Parameter("V", over=("soc", "temperature"))
    voltage = Input("V")
    temperature = Input("°C", optional=True, doc="Needed if the curve is a table over temperature.")
    soc = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        def excess(soc: Any) -> Any:
            return look_up(self.curve, {**inputs, "soc": soc}, extrapolate=("soc",)) - inputs["voltage"]

        def halve(_: Any, bracket: tuple[Any, Any]) -> tuple[Any, Any]:
            middle, reach = bracket
            return middle + jnp.where(excess(middle) > 0, -reach, reach), reach / 2

        near = jax.lax.stop_gradient(jax.lax.fori_loop(0, 24, halve, (0.5, 0.25))[0])
        # One Newton step finishes the search and carries the derivative.
        error, slope = jax.jvp(excess, (near,), (jnp.ones_like(near),))
        return state, {"soc": jnp.clip(near - error / jnp.where(slope > 1e-9, slope, jnp.inf), 0.0, 1.0)}
