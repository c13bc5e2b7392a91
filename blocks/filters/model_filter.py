"""What all filters over a model diagram share: noise by name, and the outputs with their uncertainty."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import arrays_for, is_traced, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import NamedNumbers, Output, Parameter, Setting, State, shape_of
from ..core.suggestions import suggest
from ..systems.state_space import Element, deciding_keys, element_names
from .estimator import Estimator
from .gaussian import Gaussian
from .joint import JointEstimate, pairs_of
from .safeguards import repeats
from .steps import scores

_OWN_OUTPUTS = ("predicted", "innovation", "innovation_std", "gain", "accepted")


class ModelFilter(Estimator, abstract=True, family="filters"):
    """A filter whose equations come from a model diagram.

    Its inputs are the model's, and one for each measured output. Its outputs are the model's other
    outputs, each state and estimated parameter by path, and a standard deviation NAME_std for each of those.
    The output state holds all of the model's states and the estimated parameters, each under its name.
    """

    measurement_noise = Parameter(
        default=0.01, above=0, vector=True, doc="A standard deviation per measurement."
    )
    model_error = Setting(
        str, None, refers_to="model", doc="An output of the model, added to measurement_noise in quadrature."
    )
    error_time = Parameter(
        "s",
        None,
        low=0,
        needs="model_error",
        doc="The time over which model_error is correlated. All readings in it count as one.",
    )
    initial_std = NamedNumbers(doc="Standard deviation at the start, by state name or pattern (rc*.voltage).")
    process_noise = NamedNumbers(doc="Growth of the standard deviation per √s, by state name or pattern.")
    gate = Parameter(
        "1", None, above=0, doc="Skip a measurement that is more standard deviations off than this."
    )
    joint = Setting(
        str, (), many=True, refers_to="model", doc="The states that hypothesis blocks get. By default, all."
    )
    predicted = Output(doc="The measurement that the model expected.")
    innovation = Output(doc="Measured minus predicted; 0 where the measurement is missing.")
    innovation_std = Output(doc="The standard deviation that the filter expected of the innovation.")
    gain = Output(doc="The correction of each state per unit of innovation.")
    accepted = Output(
        "1",
        doc="The measurement's weight, from 0 if it was missing or an outlier to 1 if it counted in full.",
    )
    nis = Output("1", doc="The normalised innovation squared; 0 where the measurements are missing.")
    log_likelihood = Output("1", doc="The log density of this sample's measurements, given the earlier ones.")
    mean = Output(doc="The state vector, with each positive estimated parameter as its logarithm.")
    covariance = Output(doc="The covariance of the state vector, row after row.")

    def check(self) -> Iterator[Complaint]:
        if complaints := list(super().check()):
            yield from complaints
            return
        for name in self.joint:
            yield from self._check_scalar("joint", name)
        sizes = {item.name: item.shape for item in self.space.elements}
        for option in self.declared(NamedNumbers):
            for name in self.space.unmatched(getattr(self, option)):
                yield option, f"{option} names '{name}', which is not a state. {suggest(name, sizes)}"
            yield from self._check_ties(option)
            for name, figure in getattr(self, option).items():
                if np.shape(figure) not in ((), sizes.get(name)):
                    yield (
                        option,
                        f"{option}.{name} has {np.size(figure)} numbers, which is not the state's size",
                    )
        if np.size(self.measurement_noise) not in (1, self._measured_size()):
            yield "measurement_noise", f"give one measurement_noise, or {self._measured_size()}"

    def output_ports(self) -> dict[str, Output]:
        estimates, count = self._estimated_ports(), self._measured_size()
        unit = self.model.output_ports()[self.measure[0]].unit if len(self.measure) == 1 else None
        names, vector = self.space.whole_names(), self.space.vector_names()
        general = {
            "state": Output(size=len(names), may_be_missing=True, elements=names),
            "mean": Output(size=len(vector), elements=vector),
            "covariance": Output(size=len(vector) ** 2, elements=pairs_of(vector)),
            "estimate": Output(**JointEstimate.layout(self.joint or vector)),
            "nis": Output("1"),
            "log_likelihood": Output("1"),
        }
        return {
            **estimates,
            **{f"{name}_std": port for name, port in estimates.items()},
            **dict.fromkeys(("predicted", "innovation", "innovation_std"), Output(unit, size=count)),
            "gain": self.gain_port(slice(None)),
            "accepted": Output("1", size=count),
            **{name: estimates.get(name, port) for name, port in general.items()},
        }

    def gain_port(self, part: slice) -> Output:
        """The gain of a part of the state vector. Its elements are named after what they correct."""
        outputs = self.model.output_ports()
        readings = [
            each for name in self.measure for each in element_names(name, shape_of(outputs[name].size))
        ]
        endings = [f" by {reading}" for reading in readings] if len(readings) > 1 else [""]
        elements = tuple(name + ending for name in self.space.vector_names()[part] for ending in endings)
        return Output(size=len(elements), elements=elements)

    def states(self) -> dict[str, State]:
        covariance = State(size=(self.space.size,) * 2, estimated=False, is_variance=True)
        return {**super().states(), "covariance": covariance}

    def initial_state(self, seed: int = 0) -> Signals:
        state = super().initial_state(seed)
        if "covariance" in state:
            std = self.space.spread(self.initial_std, "std")
            state["covariance"] = arrays_for(std).diag(std**2)
        return state

    def process_variance(self, dt: Any) -> Any:
        """The diagonal of Q for a step of ``dt``."""
        return self.space.spread(self.process_noise, "noise") ** 2 * dt

    def measurement_variance(self, model_outputs: Signals, dt: Any) -> Any:
        """The diagonal of R."""
        variance = self.measurement_noise**2 + np.zeros(self._measured_size())
        if not self.model_error:
            return variance
        return variance + (1.0 + self._repeats(dt)) * model_outputs[self.model_error] ** 2

    def estimates(self, mean: Any, covariance: Any, carried: Signals, inputs: Signals) -> Signals:
        """The model's outputs, states and estimated parameters at the mean, with first-order deviations."""
        space, outputs = self.space, self._with_deviations(mean, covariance, carried, inputs)
        joint = JointEstimate(Gaussian(mean, covariance), space.start, space.spread(self.initial_std, "std"))
        if self.joint:
            joint = joint.of([self._scalars()[name].span.start for name in self.joint])
        return {
            "state": space.whole(mean, carried),
            "mean": mean,
            "covariance": jnp.ravel(covariance),
            "estimate": joint.packed(),
            **outputs,
        }

    def _revised_outputs(self) -> set[str]:
        return super()._revised_outputs() | {"state", "mean", "covariance", "estimate"}

    def _revised(self, estimate: Gaussian, carried: Signals, inputs: Signals) -> Signals:
        return self.estimates(self.clip(estimate.mean), estimate.covariance, carried, inputs)

    def _buses(self) -> dict[str, list[str]]:
        left_out = {*_OWN_OUTPUTS, "nis", "log_likelihood"} - self.model.output_ports().keys()
        # A model's own output of that name stays a single signal.
        left_out |= {"estimate"} & self.model.output_ports().keys()
        return {"estimate": [name for name in self.output_ports() if name not in left_out]}

    def _repeats(self, dt: Any) -> Any:
        """``repeats`` for this step. A sample with dt = 0 is weighted as if dt were 1 s."""
        return 0.0 if self.error_time is None else repeats(self.error_time, jnp.where(dt > 0, dt, 1.0))

    def _scalars(self) -> dict[str, Element]:
        """The scalar states by their paths, and by the names of the model's outputs that show them."""
        found = {item.name: item for item in self.space.elements if not item.shape}
        return found | {name: found[source] for name, _, source in self.model.plan.outputs if source in found}

    def _check_scalar(self, option: str, name: str) -> Iterator[Complaint]:
        known = self._scalars()
        if name not in known:
            yield option, f"{option} names '{name}', which is not a scalar state. {suggest(name, known)}"
        elif known[name].in_log_space:
            yield option, f"'{name}' is estimated in log space. Let it be negative too, as a change is"

    def _check_ties(self, option: str) -> Iterator[Complaint]:
        given, names = getattr(self, option), self.space.names
        for name in () if is_traced(given) else names:
            keys = deciding_keys(name, given, names)
            if any(np.any(given[key] != given[keys[0]]) for key in keys):
                yield option, f"{' and '.join(keys)} both fit {name} in {option}. Give {name} its own figure"

    def _check_outputs(self) -> Iterator[Complaint]:
        yield from super()._check_outputs()
        outputs, error = self.model.output_ports(), self.model_error
        if error is not None and error not in outputs:
            yield "model_error", f"the model has no output '{error}'. {suggest(error, outputs)}"
        for name in set(outputs) & set(_OWN_OUTPUTS):
            yield "model", f"the model's output '{name}' hides the filter's own. Rename it"


def update_outputs(predicted: Any, innovation: Any, variance: Any, K: Any, weight: Any) -> Signals:
    """The outputs that describe one measurement update."""
    return {
        "predicted": predicted,
        "innovation": innovation,
        "innovation_std": jnp.sqrt(variance),
        "gain": jnp.ravel(K),
        "accepted": weight,
    }


def scalar_scores(innovation: Any, variance: Any, is_known: Any) -> Signals:
    """The outputs nis and log_likelihood of a filter with one measurement."""
    nis, log_likelihood = scores(innovation[None], jnp.reshape(variance, (1, 1)), is_known[None])
    return {"nis": nis, "log_likelihood": log_likelihood}
