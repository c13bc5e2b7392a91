"""How one cell differs from the mean cell of its string: the deltas of Plett's bar-delta method.

Each filter is a scalar one, since a BMS has only a few numbers of memory for each cell. The symbols are those
of ``filters.steps``.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import ANY, Input, Output, Parameter, State
from ..filters.gaussian import Gaussian
from ..filters.safeguards import repeats, soft_weight
from ..signals.timing import is_on
from .soc_curve import curve_at

_PLAUSIBLE = (0.3, 1.5)
"""A cell's voltage outside these multiples of the mean cell's is a fault of its sensor."""
_SIGMA_POINT = 3**0.5
"""The curve's slope is taken over so many standard deviations on each side of the estimate."""
_OVERSHOOT = 0.5
"""This share of each correction is added to the standard deviation, to allow for linearisation error."""
_WIDEST_GATE = 0.4
"""The gate is at most so many volts. At the knee, the model's error would otherwise excuse any reading."""
_WIDENING = 2.0
"""Each outlier multiplies the variance by this, so that an estimate that is lost can be found again."""


class CellReading(Block, family="pack"):
    """difference = cell_voltage − voltage;  change = the change of difference since the last sample

    Both are missing where the cell's voltage is one that no cell has, as from a dead sense wire.
    """

    cell_voltage = Input("V")
    voltage = Input("V", doc="The mean cell's voltage.")
    voltage_change = Input("V", doc="The change of the mean cell's voltage since the last sample.")
    difference = Output("V", may_be_missing=True)
    change = Output("V", may_be_missing=True, doc="Missing too if the reading is not new.")
    is_new = Output("1", doc="0 if the reading is exactly the last one, as that of a stuck sensor is.")
    last = State("V", np.nan, estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        reading, mean = inputs["cell_voltage"], inputs["voltage"]
        is_plausible = (reading > _PLAUSIBLE[0] * mean) & (reading < _PLAUSIBLE[1] * mean)
        reading = jnp.where(is_plausible, reading, np.nan)
        is_new = reading != state["last"]
        change = jnp.where(is_new, reading - state["last"] - inputs["voltage_change"], np.nan)
        return {"last": reading}, {"difference": reading - mean, "change": change, "is_new": is_new}


class DeltaParameter(Block, family="pack"):
    """P ← P + drift² · dt;  K = P · slope / (slope² · P + noise²)
    estimate ← estimate + K · (reading − slope · estimate),  P ← (1 − K · slope) · P

    A Kalman filter for one number that starts at 0, and is read as reading = slope · number + noise. Its
    outputs are those from before this sample's reading, so it may close a loop. An outlier's weight falls
    smoothly past the gate.
    """

    feedthrough = False
    initial_std = Parameter("1", above=0, doc="Its variance never grows past this.")
    drift = Parameter("1", 0.0, low=0, doc="Growth of the standard deviation per √s.")
    gate = Parameter("1", 4.0, above=0, doc="A reading has half its weight at so many standard deviations.")
    low = Parameter("1", -0.8, doc="The lower bound of the estimate.")
    reading = Input(optional=True, doc="It may be missing. With no wire, only std is of use.")
    slope = Input()
    noise = Input(doc="The standard deviation of the reading.")
    shared_std = Input(
        "1",
        optional=True,
        doc="The std of another such filter with the same slope and noise. It replaces this one's own.",
    )
    estimate = Output("1")
    std = Output("1")
    mean = State("1", estimated=False)
    unknown = State(
        "1", 1.0, estimated=False, is_variance=True, doc="The variance P, as a share of the initial one."
    )

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        mean, initial_P = state["mean"], self.initial_std**2
        given = [inputs.get("reading", 0.0), inputs["slope"], inputs["noise"]]
        y, H, noise = (jnp.where(jnp.isfinite(sum(given)), value, 0.0) for value in given)
        P = inputs["shared_std"] ** 2 if "shared_std" in inputs else state["unknown"] * initial_P
        P = jnp.minimum(P + self.drift**2 * dt, initial_P)
        S, innovation = H**2 * P + noise**2 + 1e-20, y - H * mean
        posterior = Gaussian(mean, P).corrected(
            P * H, soft_weight(innovation**2 / S, self.gate) / S, innovation
        )
        return {
            "mean": jnp.maximum(posterior.mean, self.low),
            "unknown": jnp.maximum(posterior.covariance, 0.0) / initial_P,
        }, {"estimate": mean, "std": jnp.sqrt(state["unknown"] * initial_P)}


class DeltaSOC(Block, name="delta_soc", family="pack"):
    """delta ← delta − capacity · used − drained · dt;  P ← P + drift² · dt
    difference = curve(delta) − resistance · overpotential + noise

    An extended Kalman filter for a cell's SOC minus the mean cell's. The curve's slope is taken across the
    estimate's band. It keeps the sensitivity of delta to capacity, as a dual filter does, and gives the
    capacity's filter its reading. With no reading it predicts only.
    """

    initial_std = Parameter("1", 0.1, above=0)
    drift = Parameter("1", 5e-5, low=0, doc="Growth of the standard deviation per √s, as by self-discharge.")
    noise = Parameter("V", 0.002, above=0, doc="The noise of a cell's voltage sensor.")
    model_error = Parameter(
        "1", 0.07, low=0, doc="The part of each term of the difference that may be wrong."
    )
    load_error = Parameter("1", 0.03, low=0, doc="The part of the overpotential that resistance misses.")
    knee_error = Parameter("1", 0.4, low=0, doc="The part of the curve's bend that may be wrong.")
    error_time = Parameter("s", 60.0, low=0, doc="The time over which those errors are correlated.")
    slow_error_time = Parameter(
        "s",
        0.0,
        low=0,
        doc="error_time grows by this times the error's variance over H²·P. It allows for a slow error.",
    )
    gate = Parameter("1", 4.0, above=0, doc="A reading has half its weight at so many standard deviations.")
    fault = Parameter("V", 0.25, above=0, doc="A reading this far beyond the gate is a sensor fault.")
    difference = Input("V", doc="The cell's voltage minus the mean cell's. It may be missing.")
    is_new = Input(doc="A reading that is not new is used only where it agrees with the estimate.")
    curve = Input("V", size=ANY, doc="The mean cell's voltage over SOC, from a soc_curve block.")
    soc_std = Input("1", doc="The standard deviation of the mean cell's SOC.")
    overpotential = Input("V", doc="The mean cell's overpotential.")
    used = Input("1", doc="The SOC that the mean cell has given since the last sample.")
    drained = Input("1/s", optional=True, doc="How fast balancing lowers this cell's SOC against the mean.")
    resistance = Input("1", doc="The cell's resistance over the mean cell's, minus 1.")
    resistance_std = Input("1")
    capacity = Input("1", doc="The mean cell's capacity over this cell's, minus 1.")
    capacity_std = Input("1")
    delta = Output("1")
    delta_std = Output("1")
    correction = Output("1", doc="What this reading changed delta by.")
    by_soc = Output("V", doc="curve(delta), before this reading.")
    is_faulty = Output("1", doc="1 if the reading is missing, stuck or far beyond the gate.")
    capacity_reading = Output("V", may_be_missing=True, doc="The input reading of the capacity's filter.")
    capacity_slope = Output("V", doc="The input slope of the capacity's filter.")
    capacity_noise = Output("V", doc="The input noise of the capacity's filter.")
    own = State("1", estimated=False, doc="delta − sensitivity · capacity")
    unknown = State(
        "1", 1.0, estimated=False, is_variance=True, doc="The variance P, as a share of the initial one."
    )
    sensitivity = State("1", estimated=False, doc="The derivative of delta by capacity.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        capacity, initial_P = inputs["capacity"], self.initial_std**2
        own = state["own"] - inputs.get("drained", 0.0) * dt
        sensitivity = state["sensitivity"] - inputs["used"]
        variance = jnp.minimum(state["unknown"] * initial_P + self.drift**2 * dt, initial_P)
        prior, by_capacity = own + sensitivity * capacity, (sensitivity * inputs["capacity_std"]) ** 2

        # Statistical linearisation through three points: H is the slope, and bend the mean offset from it.
        reach = _SIGMA_POINT * jnp.sqrt(variance + by_capacity + inputs["soc_std"] ** 2) + 1e-3
        below, by_soc, above = (curve_at(inputs["curve"], prior + step) for step in (-reach, 0.0, reach))
        H, bend = (above - below) / (2 * reach), (above + below - 2 * by_soc) / 6
        by_load = inputs["resistance"] * inputs["overpotential"]
        innovation = inputs["difference"] - by_soc + by_load
        # error is the variance of the model's error. With the sensor's noise, it makes up R.
        error = self.model_error**2 * (by_soc**2 + by_load**2) + 2 * bend**2
        error += (self.load_error * inputs["overpotential"]) ** 2
        correlation_time = self.error_time + self.slow_error_time * error / (
            H**2 * (variance + by_capacity) + 1e-12
        )
        error += (inputs["resistance_std"] * inputs["overpotential"]) ** 2
        # The curve is that of the mean cell's estimate, which may itself be off.
        mean_slope = (curve_at(inputs["curve"], reach) - curve_at(inputs["curve"], -reach)) / (2 * reach)
        error += ((H - mean_slope) * inputs["soc_std"]) ** 2
        error += (self.knee_error * (by_soc - mean_slope * prior)) ** 2
        S = H**2 * (variance + by_capacity) + self.noise**2 + error
        excess = jnp.abs(innovation) - jnp.minimum(self.gate * jnp.sqrt(S), _WIDEST_GATE)
        is_new = is_on(inputs["is_new"])
        is_faulty = ~(excess < jnp.where(is_new, self.fault, 0.0))
        is_used = ~is_faulty & (is_new | (innovation**2 < S))
        innovation = jnp.where(is_used, innovation, 0.0)

        shared = jnp.where(dt > 0, repeats(correlation_time, jnp.where(dt > 0, dt, 1.0)), 0.0)
        inflated_S = H**2 * variance + self.noise**2 + error * (1.0 + shared)
        inflated_S /= soft_weight(innovation**2 / S, self.gate)
        precision = jnp.where(is_used, 1.0 / inflated_S, 0.0)
        correction, posterior = Gaussian(0.0, variance).corrected(variance * H, precision, innovation)
        # 1 − K·H is what the update leaves of the sensitivity, as in a dual filter.
        kept = jnp.maximum(1.0 - variance * H * precision * H, 0.0)
        variance = jnp.maximum(posterior, 0.0) + (_OVERSHOOT * correction) ** 2
        unknown = variance / initial_P * jnp.where(is_used & (excess > 0), _WIDENING, 1.0)
        after = {
            "own": own + correction + (1.0 - kept) * sensitivity * capacity,
            "unknown": unknown,
            "sensitivity": kept * sensitivity,
        }
        return after, {
            "delta": prior + correction,
            "delta_std": jnp.sqrt(unknown * initial_P + kept**2 * by_capacity),
            "correction": correction,
            "by_soc": by_soc,
            "is_faulty": is_faulty,
            "capacity_reading": jnp.where(is_used, innovation + H * sensitivity * capacity, np.nan),
            "capacity_slope": H * sensitivity,
            "capacity_noise": jnp.sqrt(inflated_S),
        }


class LeakMonitor(Block, family="pack"):
    """lost ← lost · exp(−dt / memory) − correction

    A cell that leaks has to be corrected downwards again and again, since neither its capacity nor balancing
    explains its fall. The sum starts once both this cell's delta and the mean cell's SOC are known well,
    since until then the corrections only undo the first guess.
    """

    limit = Parameter("1", 0.03, above=0, doc="A run that ends with lost above this gives a warning.")
    memory = Parameter("s", 30 * 86400.0, above=0)
    known_std = Parameter("1", 0.006, above=0, doc="The sum starts only once std is below this.")
    known_mean_std = Parameter("1", 0.012, above=0, doc="The sum starts only once mean_std is below this.")
    correction = Input("1")
    std = Input("1")
    mean_std = Input("1", doc="The standard deviation of the mean cell's SOC.")
    lost = State(
        "1", np.nan, estimated=False, doc="The SOC that was lost. It is missing until the sum starts."
    )

    def output_ports(self) -> dict[str, Output]:
        return {"lost": Output("1", may_be_missing=True)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        lost = state["lost"] * jnp.exp(-dt / self.memory) - inputs["correction"]
        is_known = (inputs["std"] < self.known_std) & (inputs["mean_std"] < self.known_mean_std)
        lost = jnp.where(jnp.isnan(lost) & is_known, 0.0, lost)
        return {"lost": lost}, {"lost": lost}

    def doubts(self, state: Signals) -> Iterator[str]:
        if state["lost"] > self.limit:
            yield (
                f"this cell has lost {100 * float(state['lost']):.0f} points of SOC more than the others, "
                "which its capacity does not explain. It leaks, or it was balanced"
            )
