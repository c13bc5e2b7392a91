"""What all filters over a model diagram share: ports, noise, the outlier gate and the outputs."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..core.backend import arrays_for, is_traced, jax, jnp
from ..core.block import Complaint, Signals
from ..core.containers import Container, states_under
from ..core.curves import nominal
from ..core.declarations import Input, Model, NamedNumbers, Output, Parameter, Setting, State, shape_of
from ..core.linalg import diagonal, matmul, safe_sqrt
from ..core.state_space import StateSpace, deciding_keys, element_names
from ..core.suggestions import suggest

_OWN_OUTPUTS = ("predicted", "innovation", "innovation_std", "gain", "accepted")


class ModelFilter(Container, abstract=True, family="filters"):
    """A filter whose equations come from a model diagram.

    Its inputs are the model's, and one for each measured output. Its outputs are the model's other
    outputs, each state and estimated parameter by path, and a standard deviation NAME_std for each of those.
    The output state holds all of the model's states and the estimated parameters, each under its name.
    """

    model = Model(doc="A diagram. Its blocks' states are the state vector.")
    measure = Setting(
        str, ("voltage",), many=True, refers_to="model", doc="The model's outputs that are measured."
    )
    estimate = Setting(
        str,
        (),
        many=True,
        refers_to="model",
        doc="Parameters of the model to estimate too, as in r0.resistance.",
    )
    largest_ratio = Parameter(
        "1",
        None,
        above=1,
        needs="estimate",
        doc="Keeps each positive estimated parameter within this factor of its start, and its variance from "
        "growing past the initial one. This stops a runaway in long rests.",
    )
    known = Setting(
        str,
        (),
        many=True,
        refers_to="model",
        doc="States, or patterns, that follow the model and are never corrected.",
    )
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
        doc="Readings this close share their model_error, and together count as one.",
    )
    initial_std = NamedNumbers(doc="Standard deviation at the start, by state name or pattern (rc*.voltage).")
    process_noise = NamedNumbers(doc="Growth of the standard deviation per √s, by state name or pattern.")
    gate = Parameter(
        "1", None, above=0, doc="Skip a measurement that is more standard deviations off than this."
    )
    predicted = Output(doc="The measurement that the model expected.")
    innovation = Output(doc="Measured minus predicted; 0 where the measurement is missing.")
    innovation_std = Output(doc="The spread that the filter expected of the innovation.")
    gain = Output(doc="The correction of each state per unit of innovation.")
    accepted = Output("1", doc="1 if the measurement was used; 0 if it was missing or an outlier.")

    @cached_property
    def space(self) -> StateSpace:
        return StateSpace(self.model, self.estimate, self.known, self.largest_ratio)

    def check(self) -> Iterator[Complaint]:
        complaints = [*self._check_outputs(), *self._check_estimated()]
        yield from complaints
        if complaints:
            return
        if not self.space.size:
            yield (
                "model",
                "the model has no states. Add a block that has one, or list a parameter under estimate",
            )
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

    def input_ports(self) -> dict[str, Input]:
        outputs = self.model.output_ports()
        measured = {name: Input(outputs[name].unit, size=outputs[name].size) for name in self.measure}
        return {**self.model.input_ports(), **measured}

    def output_ports(self) -> dict[str, Output]:
        model_outputs = self.model.output_ports()
        estimates = {name: port for name, port in model_outputs.items() if name not in self.measure}
        for item in self.space.elements:
            estimates[item.name] = Output(item.unit, size=item.span.stop - item.span.start)
        count = self._measured_size()
        like_measured = Output(
            model_outputs[self.measure[0]].unit if len(self.measure) == 1 else None, size=count
        )
        names = self.space.whole_names()
        whole = Output(size=len(names), may_be_missing=True, elements=names)
        return {
            **estimates,
            **{f"{name}_std": port for name, port in estimates.items()},
            **dict.fromkeys(("predicted", "innovation", "innovation_std"), like_measured),
            "gain": self.gain_port(slice(None)),
            "accepted": Output("1", size=count),
            "state": estimates.get("state", whole),
        }

    def gain_port(self, part: slice) -> Output:
        """The gain of a part of the state vector. Its elements are named after what they correct."""
        names = [
            f"log({name})" if item.in_log_space else name
            for item in self.space.elements
            for name in element_names(item.name, item.shape)
        ]
        outputs = self.model.output_ports()
        readings = [
            each for name in self.measure for each in element_names(name, shape_of(outputs[name].size))
        ]
        endings = [f" by {reading}" for reading in readings] if len(readings) > 1 else [""]
        elements = tuple(name + ending for name in names[part] for ending in endings)
        return Output(size=len(elements), elements=elements)

    def states(self) -> dict[str, State]:
        size, elements = self.space.size, self.space.elements
        shown = ", ".join(f"log({item.name})" if item.in_log_space else item.name for item in elements)
        return {
            "mean": State(size=(size,), estimated=False, elements=tuple(self.space.names), doc=shown),
            "covariance": State(size=(size, size), estimated=False, is_variance=True),
        }

    def inner_states(self) -> dict[str, State]:
        in_vector = {f"carried.{item.name}" for item in self.space.elements if not item.is_parameter}
        return {key: s for key, s in states_under("carried", self.model).items() if key not in in_vector}

    def initial_state(self, seed: int = 0) -> Signals:
        state, (mean, carried) = super().initial_state(seed), self.space.initial(seed)
        if "covariance" in state:
            std = self.space.spread(self.initial_std, "std")
            state["covariance"] = arrays_for(std).diag(std**2)
        return {**state, "mean": mean, "carried": carried}

    def starting_parameters(self) -> set[str]:
        estimated = {f"model.{name}" for name in self.model.with_sources(self.estimate)}
        return super().starting_parameters() | estimated

    def started(self, inputs: Signals) -> Self:
        block = self._copy()
        block._values["model"] = self.model.started(self.model_inputs(inputs))
        return block

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        model, model_state = self.space.unpack(jnp.asarray(state["mean"]), state["carried"])
        for path, faulty in model.inner_faults(model_state, dt, self.model_inputs(inputs)):
            yield f"model.{path}", faulty

    def model_inputs(self, inputs: Signals) -> Signals:
        """The inputs that go to the model."""
        return {name: inputs[name] for name in self.model.input_ports()}

    def measured(self, signals: Signals) -> Any:
        """The measurement vector, from the filter's inputs or the model's outputs."""
        return jnp.concatenate([jnp.ravel(signals[name]) for name in self.measure])

    def process_variance(self, dt: Any) -> Any:
        """The diagonal of Q for a step of ``dt``."""
        return self.space.spread(self.process_noise, "noise") ** 2 * dt

    def measurement_variance(self, model_outputs: Signals, dt: Any) -> Any:
        """The diagonal of R. A sample with no time before it counts as one second's worth."""
        variance = self.measurement_noise**2 + self._per_measurement()
        if not self.model_error:
            return variance
        repeats = 1.0 if self.error_time is None else 1.0 + self.error_time / jnp.where(dt > 0, dt, 1.0)
        return variance + repeats * model_outputs[self.model_error] ** 2

    def estimates(self, mean: Any, covariance: Any, carried: Signals, model_inputs: Signals) -> Signals:
        """The model's outputs, states and estimated parameters at the mean, with first-order deviations."""

        def shown(x: Any) -> tuple[Signals, Signals]:
            outputs = self.space.observe(x, carried, model_inputs)
            values = {name: value for name, value in outputs.items() if name not in self.measure}
            return values, values

        slopes, at_mean = jax.jacfwd(shown, has_aux=True)(mean)
        outputs = dict(at_mean)
        for name, slope in slopes.items():
            rows = slope.reshape(-1, self.space.size)
            outputs[f"{name}_std"] = safe_sqrt((matmul(rows, covariance) * rows).sum(axis=1))
        spread = safe_sqrt(diagonal(covariance))
        for item in self.space.elements:
            outputs[item.name] = value = item.decode(mean)
            outputs[f"{item.name}_std"] = spread[item.span] * (value if item.in_log_space else 1.0)
        return {"state": self.space.whole(mean, carried), **outputs}

    def _buses(self) -> dict[str, list[str]]:
        return {"estimate": [name for name in self.output_ports() if name not in _OWN_OUTPUTS]}

    def _copy(self) -> Self:
        block = super()._copy()
        vars(block).pop("space", None)
        return block

    def _per_measurement(self) -> Any:
        return np.zeros(self._measured_size())

    def _measured_size(self) -> int:
        return sum(self.model.output_ports()[name].size for name in self.measure)

    def _check_ties(self, option: str) -> Iterator[Complaint]:
        given, names = getattr(self, option), self.space.names
        for name in () if is_traced(given) else names:
            keys = deciding_keys(name, given, names)
            if any(np.any(given[key] != given[keys[0]]) for key in keys):
                yield option, f"{' and '.join(keys)} both fit {name} in {option}. Give {name} its own figure"

    def _check_outputs(self) -> Iterator[Complaint]:
        outputs = self.model.output_ports()
        if not self.measure:
            yield "measure", "measure must name at least one output of the model"
        for option, name in [
            *(("measure", name) for name in self.measure),
            ("model_error", self.model_error),
        ]:
            if name is not None and name not in outputs:
                yield option, f"the model has no output '{name}'. {suggest(name, outputs)}"
        for name in set(self.measure) & set(self.model.input_ports()):
            yield "measure", f"'{name}' is measured, so it cannot also be an input of the model"
        for name in set(outputs) & set(_OWN_OUTPUTS):
            yield "model", f"the model's output '{name}' hides the filter's own. Rename it"

    def _check_estimated(self) -> Iterator[Complaint]:
        states = [f"{path}.{key}" for path, block in self.model.blocks.items() for key in block.states()]
        for name in self.known:
            if not any(fnmatchcase(state, name) for state in states):
                yield "known", f"the model has no state '{name}'. {suggest(name, states)}"
        parameters = self.model.parameters()
        for name in self.estimate:
            if name not in parameters:
                yield "estimate", f"the model has no parameter '{name}'. {suggest(name, parameters)}"
                continue
            declared, value = parameters[name]
            if self.estimate.count(name) > 1:
                yield "estimate", f"'{name}' is listed twice"
            elif not is_traced(value) and not np.all(nominal(value)):
                if declared.positive:
                    yield "estimate", f"'{name}' is estimated in log space, so it must start above 0"
                elif name not in self.initial_std:
                    yield "estimate", f"'{name}' starts at 0, so say under initial_std how large it may be"
