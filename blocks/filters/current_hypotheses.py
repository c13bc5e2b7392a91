"""What the current suggests about a filter's unknowns: the sensor's offset, and the load before switch-on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..cell.charge import SECONDS_PER_HOUR
from ..core.backend import jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Input, Parameter, Setting, State
from ..signals.timing import is_on
from .hypothesis import HypothesisTest, Prior


class IdleHypothesis(HypothesisTest):
    """offset = the mean reading of the latest long idle ± (std + short_std · exp(−its length / settling))

    The hypothesis is that a small, steady current is the sensor's offset, and not a load. Its standard
    deviation is larger after a short stop, because some load may then have stayed on. A reading that is over
    three of the filter's initial standard deviations of the offset is always a load.
    """

    limit = Parameter("1", 0.07, above=0, doc="A reading above this rate, in C, is not idle.")
    ripple = Parameter("1", 0.01, above=0, doc="An idle ends at a reading this many C from its mean.")
    std = Parameter("1", 0.002, above=0, doc="The load, in C, that may remain in a long idle.")
    short_std = Parameter("1", 0.025, low=0, doc="The further load, in C, that may remain in a short idle.")
    settling = Parameter("s", 120.0, above=0, doc="An idle counts as long after three times this.")
    shortest = Parameter("s", 5.0, above=0, doc="A briefer idle is taken for a load crossing zero.")
    capacity = Parameter("Ah", above=0, doc="The rated capacity.")
    current = Input("A")
    logged = Input("1", optional=True, doc="0 where the current is not a reading, as in a log's gap.")
    mean = State("1", estimated=False, doc="The mean rate of the present idle.")
    lasted = State("s", estimated=False)
    best_mean = State("1", estimated=False, doc="The mean rate of the idle that the hypothesis rests on.")
    best_lasted = State("s", estimated=False)

    def check(self) -> Iterator[Complaint]:
        yield from super().check()
        if len(self.about) != 1:
            yield "about", "about names one unknown: the sensor's offset, in C"

    def narrower_prior(
        self, state: Signals, dt: Any, inputs: Signals, means: Signals
    ) -> tuple[Signals, Prior]:
        rate, long = inputs["current"] / self.capacity, 3 * self.settling
        is_idle = (jnp.abs(rate) < self.limit) & (jnp.abs(rate - state["mean"]) < self.ripple)
        is_idle &= inputs.get("logged", 1.0) != 0
        lasted = jnp.where(is_idle, jnp.minimum(state["lasted"] + dt, 2 * long), 0.0)
        share = jnp.minimum(dt / (jnp.minimum(lasted, long) + 1e-9), 1.0)
        mean = jnp.where(is_idle, state["mean"] + share * (rate - state["mean"]), rate)
        is_best = is_idle & (lasted >= jnp.minimum(state["best_lasted"], long))
        after = {
            "mean": mean,
            "lasted": lasted,
            "best_mean": jnp.where(is_best, mean, state["best_mean"]),
            "best_lasted": jnp.where(is_best, lasted, state["best_lasted"]),
        }
        std = self.std + self.short_std * jnp.exp(-after["best_lasted"] / self.settling)
        odds = self.odds * jnp.clip(after["best_lasted"] / self.shortest - 1.0, 0.0, 1.0)
        return after, Prior(after["best_mean"], std, odds, reach=3.0)


class LoadHypothesis(HypothesisTest):
    """past load = mean load since switch-on · (1 − exp(−time it can have lasted / memory))

    The hypothesis is that the load before switch-on was like the load since, so that the cell is on that
    load's hysteresis branch. A discharge cannot have lasted longer than the missing charge allows. A steady
    load, or a rest, is taken to have been the same before. A varying load is probably part of a drive, whose
    mean takes minutes to show, so a typical drive's mean is mixed in.
    """

    soc = Setting(str, "soc", doc="The name of the SOC in the estimate.")
    memory = Parameter("s", above=0, doc="How long the cell remembers a load: its slowest time constant.")
    crossing = Parameter(
        "1", above=0, doc="The change of SOC that takes the cell from one branch to the other."
    )
    drive_rate = Parameter("1", 0.4, doc="The mean rate of a typical drive, in C.")
    drive_time = Parameter("s", 600.0, low=0, doc="The weight of drive_rate in the mean, as a time.")
    drive_ripple = Parameter(
        "1", 0.15, above=0, doc="A load that varies by more than this many C is a drive."
    )
    idle_rate = Parameter("1", 0.06, above=0, doc="A mean load under this many C says nothing of the branch.")
    spread = Parameter(
        "1",
        0.2,
        above=0,
        doc="The prior's standard deviation: this share of the load, and in a drive as many C more.",
    )
    capacity = Parameter("Ah", above=0, doc="The rated capacity.")
    current = Input("A")
    reset = Input(optional=True, doc="While this is not 0, the time counts as that of switch-on.")
    elapsed = State("s", estimated=False, doc="The time since switch-on. At memory, all states freeze.")
    first = State("1", estimated=False, doc="The rate at the first sample.")
    charge = State("s", estimated=False, doc="The integral of the rate.")
    squares = State("s", estimated=False, doc="The integral of (rate − first)².")
    soc0 = State("1", estimated=False, doc="The SOC at switch-on, in hindsight.")

    def check(self) -> Iterator[Complaint]:
        yield from super().check()
        if len(self.about) != 2:
            yield "about", "about names two unknowns: the past load in C, and the branch, 1 after a discharge"

    def _states_named(self) -> list[tuple[str, str]]:
        return [*super()._states_named(), ("soc", self.soc)]

    def narrower_prior(
        self, state: Signals, dt: Any, inputs: Signals, means: Signals
    ) -> tuple[Signals, Prior]:
        if "reset" in inputs:
            state = {name: jnp.where(is_on(inputs["reset"]), 0.0, value) for name, value in state.items()}
        rate, elapsed = inputs["current"] / self.capacity, jnp.minimum(state["elapsed"] + dt, self.memory)
        passed, first = elapsed - state["elapsed"], jnp.where(elapsed > 0, state["first"], rate)
        charge, squares = state["charge"] + rate * passed, state["squares"] + (rate - first) ** 2 * passed
        is_open = state["elapsed"] < self.memory
        soc0 = jnp.where(is_open, means[self.soc] + charge / SECONDS_PER_HOUR, state["soc0"])
        after = {"elapsed": elapsed, "first": first, "charge": charge, "squares": squares, "soc0": soc0}

        # Each mean begins with one second of a guess, so that it exists at the first sample.
        variance = (squares + 4 * self.drive_ripple**2) / (elapsed + 1.0)
        driving = variance / (variance + self.drive_ripple**2)
        typical = driving * self.drive_time
        mean = (charge + self.drive_rate * typical + first) / (elapsed + typical + 1.0)
        room = jnp.clip(jnp.where(mean > 0, 1.0 - soc0, soc0), 0.0, 1.0)
        settled = 1.0 - jnp.exp(-room * SECONDS_PER_HOUR / (jnp.abs(mean) + 1e-6) / self.memory)
        load_std = self.spread * (settled * jnp.sqrt(driving**2 + mean**2) + 0.025)
        loaded = mean**2 / (mean**2 + self.idle_rate**2)
        branch = jnp.where(mean > 0, jnp.minimum(2 * room / self.crossing - 1.0, 1.0), -1.0)
        value, std = (
            jnp.stack([mean * settled, loaded * branch]),
            jnp.stack([load_std, 1.0 - (1.0 - self.spread) * loaded]),
        )
        return after, Prior(value, std, self.odds)
