"""The base of any block that estimates the state of a model diagram."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..core.backend import is_traced, jax, jnp
from ..core.block import Complaint, Signals
from ..core.curves import nominal
from ..core.declarations import Input, Model, Output, Parameter, Setting, State
from ..core.linalg import diagonal, matmul, safe_sqrt
from ..core.suggestions import suggest
from ..systems.containers import Container, states_under
from ..systems.state_space import StateSpace
from .gaussian import Gaussian
from .rules import Function


class Estimator(Container, abstract=True):
    """Sees a model diagram as x ← f(x) and y = h(x). A subclass writes ``step``.

    Its inputs are the model's, and one for each measured output. Its outputs are the model's other outputs,
    and each state and estimated parameter by path. Its state has x as ``mean``, and the rest of the model's
    state as ``carried``.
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

    @cached_property
    def space(self) -> StateSpace:
        return StateSpace(self.model, self.estimate, self.known, self.largest_ratio)

    @property
    def state_std(self) -> Any:
        """For each element of x, the initial standard deviation that its block declares."""
        return self.space.spread({}, "std")

    @property
    def state_noise(self) -> Any:
        """For each element of x, the growth of its standard deviation per √s that its block declares."""
        return self.space.spread({}, "noise")

    def transition(self, state: Signals, dt: Any, inputs: Signals) -> Function:
        """f, which takes x and gives x and what is carried, ``dt`` later."""
        space = self.space  # It is cached, so making it inside a traced loop would leak a JAX tracer.
        return lambda x: space.advance(x, state["carried"], dt, self.model_inputs(inputs))

    def measurement(self, carried: Signals, inputs: Signals) -> Function:
        """h, which takes x and gives the measurement vector and all of the model's outputs."""
        space = self.space

        def h(x: Any) -> tuple[Any, Signals]:
            outputs = space.observe(x, carried, self.model_inputs(inputs))
            return self.measured(outputs), outputs

        return h

    def clip(self, x: Any) -> Any:
        """x within the bounds of the model's states."""
        return self.space.clip(x)

    def outputs_at(self, x: Any, carried: Signals, inputs: Signals) -> Signals:
        """The outputs that every estimator has, for this x."""
        outputs = self.measurement(carried, inputs)(x)[1]
        unmeasured = {name: value for name, value in outputs.items() if name not in self.measure}
        return unmeasured | {item.name: item.decode(x) for item in self.space.elements}

    def check(self) -> Iterator[Complaint]:
        complaints = [*self._check_outputs(), *self._check_estimated()]
        yield from complaints
        if not complaints and not self.space.size:
            yield (
                "model",
                "the model has no states. Add a block that has one, or list a parameter under estimate",
            )

    def input_ports(self) -> dict[str, Input]:
        ports = self._model_ports()
        return ports | {name: port for name, port in super().input_ports().items() if name not in ports}

    def output_ports(self) -> dict[str, Output]:
        return self._estimated_ports() | super().output_ports()

    def states(self) -> dict[str, State]:
        shown = ", ".join(
            f"log({item.name})" if item.in_log_space else item.name for item in self.space.elements
        )
        mean = State(size=(self.space.size,), estimated=False, elements=tuple(self.space.names), doc=shown)
        return {"mean": mean, **super().states()}

    def inner_states(self) -> dict[str, State]:
        in_vector = {f"carried.{item.name}" for item in self.space.elements if not item.is_parameter}
        return {key: s for key, s in states_under("carried", self.model).items() if key not in in_vector}

    def initial_state(self, seed: int = 0) -> Signals:
        mean, carried = self.space.initial(seed)
        return {**super().initial_state(seed), "mean": mean, "carried": carried}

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

    def _revised_outputs(self) -> set[str]:
        """The outputs that ``_revised`` gives. Smoothing leaves the others as they were."""
        return {f"{name}{ending}" for name in self._estimated_ports() for ending in ("", "_std")}

    def _revised(self, estimate: Gaussian, carried: Signals, inputs: Signals) -> Signals:
        """The outputs for a smoothed estimate."""
        return self._with_deviations(self.clip(estimate.mean), estimate.covariance, carried, inputs)

    def _with_deviations(self, mean: Any, covariance: Any, carried: Signals, inputs: Signals) -> Signals:
        """``outputs_at``, and the first-order standard deviation of each."""
        space = self.space

        def shown(x: Any) -> tuple[Signals, Signals]:
            outputs = self.measurement(carried, inputs)(x)[1]
            values = {name: value for name, value in outputs.items() if name not in self.measure}
            return values, values

        jacobians, at_mean = jax.jacfwd(shown, has_aux=True)(mean)
        outputs = dict(at_mean)
        for name, jacobian in jacobians.items():
            rows = jacobian.reshape(-1, space.size)
            outputs[f"{name}_std"] = safe_sqrt((matmul(rows, covariance) * rows).sum(axis=1))
        spread = safe_sqrt(diagonal(covariance))
        for item in space.elements:
            outputs[item.name] = value = item.decode(mean)
            outputs[f"{item.name}_std"] = spread[item.span] * (value if item.in_log_space else 1.0)
        return outputs

    def _copy(self) -> Self:
        block = super()._copy()
        vars(block).pop("space", None)
        return block

    def _measured_size(self) -> int:
        return sum(self.model.output_ports()[name].size for name in self.measure)

    def _model_ports(self) -> dict[str, Input]:
        outputs = self.model.output_ports()
        measured = {name: Input(outputs[name].unit, size=outputs[name].size) for name in self.measure}
        return {**self.model.input_ports(), **measured}

    def _own_inputs(self, inputs: Mapping[str, Any]) -> Signals:
        """The inputs that the block itself declares. A port of the model with the same name hides one."""
        ports = self._model_ports()
        return {name: value for name, value in inputs.items() if name not in ports}

    def _estimated_ports(self) -> dict[str, Output]:
        ports = {name: port for name, port in self.model.output_ports().items() if name not in self.measure}
        sizes = {
            item.name: Output(item.unit, size=item.span.stop - item.span.start)
            for item in self.space.elements
        }
        return ports | sizes

    def _check_outputs(self) -> Iterator[Complaint]:
        outputs = self.model.output_ports()
        if not self.measure:
            yield "measure", "measure must name at least one output of the model"
        for name in self.measure:
            if name not in outputs:
                yield "measure", f"the model has no output '{name}'. {suggest(name, outputs)}"
            if name in self.model.input_ports():
                yield "measure", f"'{name}' is measured, so it cannot also be an input of the model"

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
                elif name not in getattr(self, "initial_std", (name,)):
                    yield "estimate", f"'{name}' starts at 0, so say under initial_std how large it may be"
