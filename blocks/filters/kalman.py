"""The Kalman filter on a model: one block, whose three kinds differ in their rule of integration."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Input, NamedNumbers, Output, Parameter, Setting, State
from ..core.linalg import diagonal, matmul, safe_sqrt
from ..core.suggestions import suggest
from ..signals.timing import is_on
from .gaussian import TINY, Gaussian
from .model_filter import update_outputs
from .outlier_gate import GatedFilter
from .rules import CUBATURE, LINEARISED, Function, Rule, Unscented
from .safeguards import below_ceiling, h_infinity_bound, pseudo_measured, soft_weight, steady_growth
from .search import Decorrelation, Gate, Search, update_on_curve
from .steps import Prediction, Update, predict, update
from .watching import is_watched, show

_FACTOR_RANGES = {"measurement": (1e-2, 1e4), "process": (1.0, 1e6)}
"""How far adaptation may scale each variance. Q never falls, since a rest says nothing about it."""


class KalmanFilter(GatedFilter, abstract=True):
    """A missing measurement means predict only.

    With adapt, R is scaled to match the residuals (by 0.01 to 10⁴) and Q to match the innovations (by 1 to
    10⁶). With h_infinity, P⁻¹ ← P⁻¹ − θ·dt for the named states before each update. θ is cut back where a
    variance would pass its initial one, so the filter always exists. P is then a bound, not a variance.

    With search, a Gaussian sum covers that state's whole range at the first reading and after a jump, so a
    wrong guess and a flat curve do no harm. At other readings, H is the slope across the state's band, and
    what that straight line leaves out is added to R.
    """

    iterations = Setting(int, 1, low=1, high=50, doc="Above 1, large corrections are linearised again.")
    soft_gate = Parameter(
        "1", None, above=0, doc="A measurement's weight falls smoothly past so many standard deviations."
    )
    adapt = Setting(str, (), many=True, choices=tuple(_FACTOR_RANGES), doc="Which noise to estimate on line.")
    adapt_time = Parameter("s", 600.0, above=0, needs="adapt", doc="How far back adaptation looks.")
    h_infinity = NamedNumbers(doc="θ by state name, per unit² and second. Larger is more cautious.")
    steady_std = NamedNumbers(doc="The steady standard deviation of a Gauss–Markov state, by name.")
    ceiling = Setting(
        str,
        (),
        many=True,
        refers_to="model",
        doc="States, or patterns, that process noise never makes more uncertain than at first.",
    )
    restart = Setting(
        str,
        (),
        many=True,
        refers_to="model",
        doc="States that become as uncertain as at first, if outliers go on.",
    )
    pseudo_state = Setting(str, None, refers_to="model", doc="The state that pseudo_measurement reads.")
    pseudo_std = Parameter(default=0.004, above=0, needs="pseudo_state", doc="Its standard deviation.")
    search = Setting(
        str,
        None,
        refers_to="model",
        doc="A state with bounds, on which the measurement depends through a curve.",
    )
    jump_std = NamedNumbers(
        doc="With search: the least standard deviation after a jump, by state name or pattern."
    )
    curve_span = Parameter(
        default=0.01,
        above=0,
        needs="search",
        doc="The linearisation error is correlated over this distance along the searched state.",
    )
    jump = Input("1", optional=True, doc="The probability that the searched state has just jumped.")
    search_again = Input(optional=True, doc="While this is not 0, the search is made with no jump.")
    noise_scale = Input(
        "1", optional=True, doc="Multiplies each process_noise, as while an input is in doubt."
    )
    reset = Input(optional=True, doc="While this is not 0, the filter is as it was before the first sample.")
    use_reading = Input(optional=True, doc="The measurements count as missing while this is 0.")
    pseudo_measurement = Input(optional=True, doc="A direct reading of pseudo_state. It may be missing.")
    use_pseudo_measurement = Input(optional=True, doc="pseudo_measurement is left out while this is 0.")

    @property
    def rule(self) -> Rule:
        raise NotImplementedError

    def check(self) -> Iterator[Complaint]:
        if complaints := list(super().check()):
            yield from complaints
            return
        for option in ("restart", "ceiling"):
            for name in self.space.unmatched(dict.fromkeys(getattr(self, option))):
                yield option, f"{option} names '{name}', not a state. {suggest(name, self.space.names)}"
        if self.restart and self.gate is None:
            yield "restart", "restart needs a gate, which says what an outlier is"
        if self.search:
            yield from self._check_search()
        if self.pseudo_state:
            yield from self._check_scalar("pseudo_state", self.pseudo_state)
        if np.any(self.space.named(self.steady_std) & self.space.named(self.estimate)):
            yield "steady_std", "steady_std is for states, not for estimated parameters"

    def check_wiring(self) -> Iterator[Complaint]:
        yield from super().check_wiring()
        if "pseudo_measurement" in self._own_inputs(self.input_shapes) and not self.pseudo_state:
            yield "pseudo_state", "say under pseudo_state which state pseudo_measurement reads"

    def output_ports(self) -> dict[str, Output]:
        sizes = {"measurement": self._measured_size(), "process": 1}
        factors = {f"{kind}_noise_factor": Output("1", size=sizes[kind]) for kind in self.adapt}
        return {**super().output_ports(), **factors}

    def states(self) -> dict[str, State]:
        shapes = {"measurement": (self._measured_size(),), "process": ()}
        factors = {
            f"{kind}_factor": State("1", 1.0, size=shapes[kind], estimated=False, is_variance=True)
            for kind in self.adapt
        }
        searching = {
            "waited": State("s", estimated=False, doc="The time since the last reading."),
            "jumped": State("1", 1.0, estimated=False, doc="The probability of a jump since then."),
        }
        return {**super().states(), **factors, **(searching if self.search else {})}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        own, y = self._own_inputs(inputs), self.measured(inputs)
        if "reset" in own:
            first = self.initial_state()
            state = jax.tree.map(lambda new, old: jnp.where(is_on(own["reset"]), new, old), first, state)
        if "use_reading" in own:
            y = jnp.where(is_on(own["use_reading"]), y, jnp.nan)
        prior, cross_covariance, F, carried = self._predicted(state, dt, inputs)
        if "reset" in own:
            cross_covariance = jnp.where(is_on(own["reset"]), 0.0, cross_covariance)
        show(prior=prior, cross_covariance=cross_covariance)

        def gate(innovation: Any, variance: Any) -> Any:
            passes = self.screen(innovation, variance, jnp.isfinite(y), state["outliers"])[0]
            if self.soft_gate is None:
                return passes
            return passes * soft_weight(innovation**2 / variance, self.soft_gate)

        h, factor = self.measurement(carried, inputs), state.get("measurement_factor", 1.0)
        searched: Signals = {}
        if self.search:
            found, searched = self._searched(h, prior, y[0], F, state, dt, own, gate)
        else:
            found = update(
                h,
                prior,
                y,
                lambda outputs: self.measurement_variance(outputs, dt) * factor,
                rule=self.rule,
                gate=gate,
                iterations=self.iterations,
                clip=self.clip,
            )
        posterior, variance = found.posterior, diagonal(found.S)
        if "pseudo_measurement" in own:
            is_used = is_on(own.get("use_pseudo_measurement", 1.0))
            value, item = jnp.where(is_used, own["pseudo_measurement"], jnp.nan), self._scalars()
            place = item[self.pseudo_state].span.start
            posterior = pseudo_measured(posterior, place, value, self.pseudo_std, self._repeats(dt))
        mean, factors = self.clip(posterior.mean), self._adapted(state, dt, found)
        show(posterior=Gaussian(mean, posterior.covariance), unclipped=posterior.mean)
        shown = (
            self._allowing_for_jump(posterior.covariance, searched["jumped"])
            if searched
            else posterior.covariance
        )
        return {
            **searched,
            "mean": mean,
            "covariance": posterior.covariance,
            "carried": carried,
            "outliers": self.screen(found.innovation, variance, jnp.isfinite(y), state["outliers"])[1],
            **{f"{kind}_factor": factor for kind, factor in factors.items()},
        }, {
            **update_outputs(found.predicted, found.innovation, variance, found.K, found.weight),
            "nis": found.nis,
            "log_likelihood": found.log_likelihood,
            **self.estimates(mean, shown, carried, inputs),
            **{f"{kind}_noise_factor": jnp.sqrt(factor) for kind, factor in factors.items()},
        }

    def _predicted(self, state: Signals, dt: Any, inputs: Signals) -> Prediction:
        """The prediction: P ← F·P·Fᵀ + Q·dt and then, with h_infinity, P⁻¹ ← P⁻¹ − θ·dt."""
        space, f = self.space, self.transition(state, dt, inputs)
        last = Gaussian(state["mean"], state["covariance"])
        prior, cross_covariance, F, carried = predict(f, last, rule=self.rule, changing=space.state_count)
        growth = self.process_variance(dt) * state.get("process_factor", 1.0)
        if "noise_scale" in self._own_inputs(inputs):
            growth *= inputs["noise_scale"] ** 2
        variances, ceilings = diagonal(prior.covariance), space.spread(self.initial_std, "std") ** 2
        if F is None and (self.steady_std or self.search):
            F = jax.jacfwd(lambda x: f(x)[0])(last.mean)
        if self.steady_std:
            growth += steady_growth(space.figures(self.steady_std), F)
        ratios = [
            item.name for item in space.elements if item.in_log_space and self.largest_ratio is not None
        ]
        if capped := [*self.ceiling, *ratios]:
            growth = jnp.where(space.named(capped), below_ceiling(growth, variances, ceilings), growth)
        if self.restart:
            lost = (state["outliers"] >= jnp.maximum(self.patience, 1)).any() & space.named(self.restart)
            growth = jnp.where(lost, jnp.maximum(ceilings - variances, growth), growth)
        mean, P = prior.widened(growth)
        for item in space.elements:
            for pattern in [key for key in self.h_infinity if fnmatchcase(item.name, key)]:
                thetas = self.h_infinity[pattern] * (item.start**2 if item.in_log_space else 1.0)
                for i, theta in enumerate(thetas * np.ones(item.shape or 1), item.span.start):
                    P = h_infinity_bound(P, i, theta * dt, ceilings[i])
        return Prediction(Gaussian(mean, P), cross_covariance, F, carried)

    def _searched(
        self, h: Function, prior: Gaussian, y: Any, F: Any, state: Signals, dt: Any, own: Signals, gate: Gate
    ) -> tuple[Update, Signals]:
        """The update when ``search`` is set, and the new values of the states waited and jumped."""
        item, is_known = self._scalars()[self.search], jnp.isfinite(y)
        at, waited = item.span.start, state["waited"] + dt
        real_jump = state["jumped"] + jnp.clip(jnp.nan_to_num(own.get("jump", 0.0)), 0.0, 1.0)
        again = is_on(own["search_again"]) if "search_again" in own else 0.0
        jumped = jnp.maximum(state["jumped"], jnp.minimum(real_jump + again, 0.999))

        def reading(x: Any) -> tuple[Any, Any]:
            value, outputs = h(x)
            return value[0], outputs[self.model_error] if self.model_error else jnp.zeros(())

        # The distance moved along the curve, less two standard deviations of what the other states add to
        # it. Otherwise a sensor's offset at rest would count as movement, and so as new evidence.
        by_others = jnp.where(np.arange(self.space.size) == at, 0.0, F[at])
        moved_std = safe_sqrt((by_others * matmul(state["covariance"], by_others)).sum())
        moved = jnp.maximum(jnp.abs(prior.mean[at] - state["mean"][at]) - 2 * moved_std, 0.0)
        # jumped is 1 only before the first reading. There initial_std holds, and not jump_std.
        least = jnp.where(jumped < 1.0, self.space.figures(self.jump_std) ** 2, 0.0)
        error_time = 0.0 if self.error_time is None else self.error_time
        found, is_placed, share = update_on_curve(
            reading,
            prior,
            y,
            jnp.reshape(self.measurement_noise, ()) ** 2
            * jnp.reshape(state.get("measurement_factor", 1.0), ()),
            Search(
                at,
                item.low,
                item.high,
                jnp.where(is_known, jumped, 0.0),
                self.space.named(self.jump_std),
                least,
            ),
            Decorrelation(waited / (error_time + 1e-6), moved / self.curve_span),
            self.rule,
            gate,
        )
        if is_watched():
            # The smoother sees a jump as process noise: the squared change, times the odds of the jump.
            share *= jnp.minimum(real_jump / (jumped + TINY), 1.0)
            change = (found.posterior.mean - prior.mean) ** 2 + diagonal(found.posterior.covariance)
            is_forgotten = self.space.named(self.jump_std) | (np.arange(self.space.size) == at)
            show(prior=prior.widened(is_forgotten * change * share / (1.0 + 1e-6 - share)))
        return found, {
            "waited": jnp.where(is_known, 0.0, waited),
            "jumped": jnp.where(is_placed, 0.0, jumped),
        }

    def _allowing_for_jump(self, P: Any, jumped: Any) -> Any:
        """P for the outputs. Until a reading settles a possible jump, it adds a uniform spread's variance."""
        item = self._scalars()[self.search]
        anywhere = jnp.where(jumped < 1.0, jumped, 0.0) * (item.high - item.low) ** 2 / 12
        return P + np.diag(np.arange(len(P)) == item.span.start) * anywhere

    def _check_search(self) -> Iterator[Complaint]:
        if self._measured_size() > 1:
            yield "search", "search takes one measurement"
        if self.iterations > 1:
            yield "iterations", "search takes the place of iterations, so give only one of them"
        if complaints := list(self._check_scalar("search", self.search)):
            yield from complaints
        elif (item := self._scalars()[self.search]).low is None or item.high is None:
            yield "search", f"'{self.search}' has no bounds, so there is no range to search"

    def _adapted(self, state: Signals, dt: Any, found: Update) -> Signals:
        """The factors on R and Q, which move until each measurement's nis is 1 on average."""
        factors, variance = {}, diagonal(found.S)
        for kind in self.adapt:
            excess = jnp.where(found.weight > 0, found.innovation**2 / variance - 1.0, 0.0) * found.weight
            excess = excess * found.R / variance if kind == "measurement" else excess.mean()
            factor = state[f"{kind}_factor"] * (1.0 + (1.0 - jnp.exp(-dt / self.adapt_time)) * excess)
            factors[kind] = jnp.clip(factor, *_FACTOR_RANGES[kind])
        return factors


class ExtendedKalmanFilter(KalmanFilter, name="ekf"):
    """x ← f(x),  P ← F·P·Fᵀ + Q·dt
    K = P·Hᵀ / (H·P·Hᵀ + R)
    x ← x + K·(y − h(x)),  P ← (I − K·H)·P·(I − K·H)ᵀ + K·R·Kᵀ

    F and H are the exact derivatives of the model.
    """

    rule = LINEARISED


class UnscentedKalmanFilter(KalmanFilter, name="ukf"):
    """χ = x ± √((n + λ)·P),  λ = alpha²·(n + kappa) − n
    means and covariances are weighted sums over f(χ) and h(χ)

    The 2n + 1 sigma points are drawn again after the prediction, so that they carry the process noise.
    """

    alpha = Parameter("1", 1.0, above=0, high=1, doc="The spread of the sigma points.")
    beta = Parameter("1", 2.0, low=0, doc="2 suits Gaussian errors.")
    kappa = Parameter("1", 0.0, low=0)

    @property
    def rule(self) -> Rule:
        return Unscented(self.alpha, self.beta, self.kappa)


class CubatureKalmanFilter(KalmanFilter, name="ckf"):
    """χ = x ± √(n·P)
    means and covariances are plain means over f(χ) and h(χ)

    The cubature filter is the ukf with alpha 1, beta 0 and kappa 0, so it has nothing to tune.
    """

    rule = CUBATURE
