"""A model diagram seen as x ← f(x, u, dt) and y = h(x, u), for filters and for what follows from them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..core.backend import arrays_for, jnp
from ..core.block import Signals
from ..core.curves import Curve, clamp, nominal
from ..core.declarations import SAME, Shape
from ..core.states import entries, mapped
from .containers import all_states
from .system import System

RELATIVE_STD = 0.2
"""An estimated parameter's default initial standard deviation, as a share of its starting value."""
RELATIVE_NOISE = 1e-4
"""Its default process noise per √s, as a share of its starting value."""


@dataclass(frozen=True)
class Element:
    """One state or estimated parameter. All figures are in its physical unit."""

    name: str
    unit: str | None
    shape: Shape
    span: slice
    start: Any
    std: Any
    noise: Any
    low: Any
    high: Any
    is_parameter: bool = False
    in_log_space: bool = False

    def encode(self, value: Any) -> Any:
        """A physical value as it stands in the state vector."""
        return arrays_for(value).log(value) if self.in_log_space else value

    def decode(self, vector: Any) -> Any:
        """The physical value in a state vector."""
        value = vector[self.span] if self.shape else vector[self.span.start]
        return jnp.exp(value) if self.in_log_space else value


class StateSpace:
    """The vector x holds the model's states and then the estimated parameters, positive ones as logarithms.

    States that are ``known`` or only bookkeeping stay out of x, and are passed along as ``carried``.
    """

    def __init__(
        self, model: System, estimate: Sequence[str] = (), known: Sequence[str] = (), ratio: Any = None
    ) -> None:
        self.model = model
        self.elements: list[Element] = []
        self.size = 0
        self._parameters = model.parameters()
        initial = model.initial_state()
        for stage in model.plan.stages:
            block = model.blocks[stage.path]
            for key, state in block.states().items():
                if state.estimated and not any(fnmatchcase(f"{stage.path}.{key}", name) for name in known):
                    bounds = block.number(state.low), block.number(state.high)
                    unit = None if state.unit == SAME else state.unit
                    self._add(
                        f"{stage.path}.{key}", unit, initial[stage.path][key], state.std, state.noise, *bounds
                    )
        for name in estimate:
            declared, value = self._parameters[name]
            start = nominal(value)
            spread = RELATIVE_STD * abs(start), RELATIVE_NOISE * abs(start)
            low = declared.above if declared.low is None else declared.low
            low, high = low or None, declared.high
            if ratio is not None and declared.positive:
                xp = arrays_for(start, ratio)
                low, high = xp.maximum(start / ratio, low or 0.0), xp.minimum(start * ratio, high or np.inf)
            self._add(name, declared.unit, start, *spread, low, high, True, declared.positive)

    @property
    def names(self) -> list[str]:
        return [element.name for element in self.elements]

    @property
    def state_count(self) -> int:
        """How many of the first elements of x are states, and not parameters."""
        return max((item.span.stop for item in self.elements if not item.is_parameter), default=0)

    @property
    def start(self) -> Any:
        """The starting x."""
        return self._join([item.encode(item.start) for item in self.elements])

    def vector_names(self) -> tuple[str, ...]:
        """What each element of x holds."""
        return tuple(
            f"log({name})" if item.in_log_space else name
            for item in self.elements
            for name in element_names(item.name, item.shape)
        )

    def whole_names(self) -> tuple[str, ...]:
        """What ``whole`` holds. The elements of an array are ``name[0]``, ``name[1]`` and so on."""
        shapes = {item.name: item.shape for item in self.elements}
        shapes |= self._carried_shapes()
        return tuple(element for key, shape in shapes.items() for element in element_names(key, shape))

    def whole(self, x: Any, carried: Signals) -> Any:
        """Every state of the model and each estimated parameter, in their physical units."""
        kept = dict(entries(carried))
        parts = [*(item.decode(x) for item in self.elements), *(kept[key] for key in self._carried_shapes())]
        return jnp.concatenate([jnp.ravel(part) for part in parts])

    def initial(self, seed: int = 0) -> tuple[Any, Signals]:
        """The starting x, and what is carried."""
        return self.start, self._carried(self.model.initial_state(seed))

    def spread(self, given: Mapping[str, Any], default: str) -> Any:
        """Standard deviations for x, from physical figures by name or pattern, else from ``default``."""
        parts = []
        for item in self.elements:
            keys = deciding_keys(item.name, given, self.names)
            figure = given[keys[0]] if keys else getattr(item, default)
            parts.append(figure / item.start if item.in_log_space else figure)
        return self._join(parts)

    def figures(self, given: Mapping[str, Any]) -> Any:
        """Like ``spread``, with 0 for the elements that are not named."""
        return self.spread({"*": 0.0, **given}, "std")

    def named(self, patterns: Collection[str]) -> Any:
        """For each place in x, whether one of the names or patterns fits it."""
        return self._join([any(fnmatchcase(name, key) for key in patterns) for name in self.names])

    def unmatched(self, given: Mapping[str, Any]) -> Iterator[str]:
        """The names or patterns that fit no element."""
        return (key for key in given if not any(fnmatchcase(name, key) for name in self.names))

    def advance(self, x: Any, carried: Signals, dt: Any, inputs: Signals) -> tuple[Any, Signals]:
        """f: the vector, and what is carried, ``dt`` later."""
        model, state = self.unpack(x, carried)
        state, _ = model.step(state, dt, inputs)
        parts = [x[item.span] if item.is_parameter else _read(state, item.name) for item in self.elements]
        return self._join(parts), self._carried(state)

    def observe(self, x: Any, carried: Signals, inputs: Signals) -> Signals:
        """h: the model's outputs when no time passes."""
        model, state = self.unpack(x, carried)
        return model.step(state, np.float64(0.0), inputs)[1]

    def clip(self, x: Any) -> Any:
        """The vector within its elements' bounds."""
        if all(item.low is None and item.high is None for item in self.elements):
            return x
        lows = [-np.inf if item.low is None else item.encode(item.low) for item in self.elements]
        highs = [np.inf if item.high is None else item.encode(item.high) for item in self.elements]
        return clamp(x, self._join(lows), self._join(highs))

    def unpack(self, x: Any, carried: Signals) -> tuple[System, Signals]:
        """The model with its estimated parameters, and its state. A table is scaled to the estimate."""
        state = {path: dict(values) for path, values in carried.items()}
        changes = {}
        for item in self.elements:
            if item.is_parameter:
                changes[item.name] = _estimated(self._parameters[item.name][1], item.decode(x))
            else:
                path, _, key = item.name.rpartition(".")
                state.setdefault(path, {})[key] = item.decode(x)
        return self.model.replace(changes) if changes else self.model, state

    def _add(self, name: str, unit: str | None, start: Any, *rest: Any) -> None:
        shape = np.shape(start)
        span = slice(self.size, self.size + math.prod(shape))
        self.elements.append(Element(name, unit, shape, span, start, *rest))
        self.size = span.stop

    def _carried_shapes(self) -> dict[str, Shape]:
        in_vector = set(self.names)
        return {key: shape for key, shape in state_shapes(self.model).items() if key not in in_vector}

    def _carried(self, state: Signals) -> Signals:
        in_vector = {item.name for item in self.elements if not item.is_parameter}
        rest = {
            path: {key: value for key, value in values.items() if f"{path}.{key}" not in in_vector}
            for path, values in state.items()
        }
        return {path: values for path, values in rest.items() if values}

    def _join(self, parts: Sequence[Any]) -> Any:
        xp = arrays_for(parts)
        sizes = [math.prod(item.shape) for item in self.elements]
        return xp.concatenate([xp.broadcast_to(part, (n,)) for part, n in zip(parts, sizes, strict=True)])


def deciding_keys(name: str, keys: Collection[str], names: Collection[str]) -> list[str]:
    """The key that gives a state its figure, or those that tie.

    That is its own name; else the pattern that fits the fewest states, and of those the longest.
    """
    if name in keys:
        return [name]
    ranks = {
        key: (sum(fnmatchcase(other, key) for other in names), -len(key))
        for key in keys
        if fnmatchcase(name, key)
    }
    return sorted(key for key, rank in ranks.items() if rank == min(ranks.values()))


def restored(model: System, names: Sequence[str], whole: Any) -> tuple[System, Signals]:
    """A model and its state, from a ``state`` wire whose elements have these names."""

    def found(key: str, shape: Shape) -> Any:
        places = [_place_of(element, names) for element in element_names(key, shape)]
        return None if None in places else jnp.stack([jnp.ravel(whole)[i] for i in places]).reshape(shape)

    kept = {key: found(key, shape) for key, shape in state_shapes(model).items()}
    changes = {}
    for key, (_, given) in model.parameters().items():
        if (value := found(key, np.shape(nominal(given)))) is not None:
            changes[key] = _estimated(given, value)
    state = mapped(lambda key, first: first if kept.get(key) is None else kept[key], model.initial_state())
    return model.replace(changes) if changes else model, state


def lacking(model: System, names: Sequence[str]) -> list[str]:
    """The model's physical states that a ``state`` wire with these elements does not have."""
    declared = all_states(model)
    wanted = [(key, shape) for key, shape in state_shapes(model).items() if declared[key].estimated]
    return [key for key, shape in wanted if _place_of(element_names(key, shape)[0], names) is None]


def _place_of(name: str, names: Sequence[str]) -> int | None:
    """The index of this name, or else of the only one that differs just by a prefix of sub-diagrams."""
    if name in names:
        return names.index(name)
    paths = [(i, other) for i, other in enumerate(names) if "." in other and "." in name]
    alike = [i for i, other in paths if other.endswith(f".{name}") or name.endswith(f".{other}")]
    return alike[0] if len(alike) == 1 else None


def _estimated(given: Any, value: Any) -> Any:
    return given * (value / nominal(given)) if isinstance(given, Curve) else value


def state_shapes(model: System) -> dict[str, Shape]:
    """Those of a model's states that a ``state`` wire carries: all but what is random."""
    states = sorted(all_states(model).items())
    return {key: model.shape_for(state.size) for key, state in states if not state.is_random}


def element_names(name: str, shape: Shape) -> list[str]:
    return [f"{name}[{i}]" for i in range(math.prod(shape))] if shape else [name]


def _read(state: Signals, name: str) -> Any:
    path, _, key = name.rpartition(".")
    return state[path][key]
