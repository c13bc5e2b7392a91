"""Blocks wired together and put in order. A system is itself a block."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Block, BlockError, Signals
from ..core.declarations import Input, Output, Parameter, RandomState, State
from ..core.linalg import diagonal
from ..core.random import derive_seed
from ..core.states import entries, mapped
from ..formulas.links import names_in, resolve
from .containers import Container, all_states, remembered_readings, started, states_under
from .stepping import step_block

Pairs = tuple[tuple[str, str], ...]

UNSTARTED = "(unstarted)"
"""The key of a state that is 1 until the first sample, in a system where a wire sets a starting value."""


@dataclass(frozen=True)
class Stage:
    """One block's turn: the signal that feeds each of its inputs, and each parameter that a wire drives.

    Attributes:
        sets_start: Whether a wire, here or in the block's model, gives a starting value.
    """

    path: str
    inputs: Pairs
    driven: Pairs = ()
    sets_start: bool = False


@dataclass(frozen=True)
class Plan:
    """A system's structure. A signal is named ``block.port``, or by the system's input."""

    stages: tuple[Stage, ...]
    inputs: tuple[tuple[str, Input], ...]
    outputs: tuple[tuple[str, Output, str], ...]
    parameters: tuple[tuple[str, Parameter], ...] = ()
    bounded: bool = True
    """False in a filter's model: clipping there would flatten the slopes that the filter needs."""
    is_model: bool = False
    """Whether another block holds its state, and so also applies the wires to its starting values."""
    feedthrough: bool = True


class System(Container, abstract=True):
    """Runs each of its blocks once per sample. Its state holds theirs, by path."""

    def __init__(
        self,
        plan: Plan,
        blocks: Mapping[str, Block],
        parameters: Mapping[str, Any] | None = None,
        links: Mapping[str, Any] | None = None,
    ) -> None:
        self._fixed = {"input_shapes": (), "plan": plan}
        self._values = {"blocks": dict(blocks), "own": dict(parameters or {}), "links": dict(links or {})}
        self._values["changed"] = {}

    @property
    def plan(self) -> Plan:
        return self._fixed["plan"]  # type: ignore[no-any-return]

    @property
    def blocks(self) -> dict[str, Block]:
        """The blocks by path."""
        return self._values["blocks"]  # type: ignore[no-any-return]

    @property
    def feedthrough(self) -> bool:  # type: ignore[override]
        return self.plan.feedthrough

    def children(self) -> dict[str, Block]:
        return self.blocks

    def input_ports(self) -> dict[str, Input]:
        return dict(self.plan.inputs)

    def output_ports(self) -> dict[str, Output]:
        return {name: port for name, port, _ in self.plan.outputs}

    def states(self) -> dict[str, State]:
        waits = not self.plan.is_model and any(stage.sets_start for stage in self.plan.stages)
        return {UNSTARTED: State("1", 1.0, estimated=False)} if waits else {}

    def inner_states(self) -> dict[str, State]:
        return {key: s for path, block in self.blocks.items() for key, s in states_under(path, block).items()}

    def initial_state(self, seed: int = 0) -> Signals:
        states = {path: block.initial_state(derive_seed(seed, path)) for path, block in self.blocks.items()}
        return {path: state for path, state in states.items() if state} | super().initial_state(seed)

    def starting_parameters(self) -> set[str]:
        return self.with_sources(super().starting_parameters())

    def with_sources(self, names: Iterable[str]) -> set[str]:
        """These parameters, and those of the model itself from which they follow."""
        return {found for name in names for found in (name, *names_in(self._values["links"].get(name)))}

    def started(self, inputs: Signals) -> Self:
        system = self._copy()
        for stage in self.plan.stages if self.plan.is_model else ():
            if stage.sets_start:
                signals = system.tick(system.initial_state(), np.float64(0.0), inputs)[1]
                system._values["blocks"] = {
                    **system.blocks,
                    stage.path: started(*self._prepare(stage, signals)),
                }
        return system

    def parameters(self) -> dict[str, tuple[Parameter, Any]]:
        found = {name: (declared, self._values["own"][name]) for name, declared in self.plan.parameters}
        for path, block in self.blocks.items():
            found |= {f"{path}.{name}": item for name, item in block.parameters().items()}
        return found

    def replace(self, changes: Mapping[str, Any]) -> Self:
        system = self._copy()
        own = {name: value for name, value in changes.items() if name in self._values["own"]}
        changed = {**self._values["changed"], **own}
        linked = {
            name: resolve(formula, changed)
            for name, formula in self._values["links"].items()
            if names_in(formula) & own.keys()
        }
        blocks = dict(self.blocks)
        for name, value in {**linked, **changes}.items():
            if name not in own:
                path = self.owner(name)
                blocks[path] = blocks[path].replace({name[len(path) + 1 :]: value})
        system._values |= {"blocks": blocks, "own": {**self._values["own"], **own}, "changed": changed}
        return system

    def owner(self, name: str) -> str:
        """The path of the block to which a parameter or signal belongs."""
        path = name
        while path := path.rpartition(".")[0]:
            if path in self.blocks:
                return path
        raise KeyError(name)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        state, signals = self.tick(state, dt, inputs)
        return state, {name: signals[source] for name, _, source in self.plan.outputs}

    def tick(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        """The new state, and every signal."""
        signals = dict(inputs)
        after: Signals = {UNSTARTED: jnp.zeros(())} if UNSTARTED in state else {}
        for stage in self.plan.stages:
            is_early = not self.blocks[stage.path].feedthrough
            after[stage.path], outputs = self._run(stage, state, dt, *self._prepare(stage, signals, is_early))
            signals |= {f"{stage.path}.{port}": value for port, value in outputs.items()}
        # A delay gave its output before its input was known. Now it takes the input in.
        for stage in self.plan.stages:
            if not self.blocks[stage.path].feedthrough:
                after[stage.path], _ = self._run(stage, state, dt, *self._prepare(stage, signals))
        return {path: after[path] for path in state}, signals

    def faults(self, state: Signals, signals: Signals) -> Iterator[tuple[Stage, str, Callable[[], Any]]]:
        """For each output and state, in running order, a function that gives its mark.

        The mark is NaN if the value is infinite, or is NaN where it may not be missing. Otherwise it is 0.
        Adding up the marks is much quicker than testing each value.
        """
        mark_of = functools.cache(lambda source: _mark(signals[source]))

        def excused(source: str, may_be_missing: bool, feeds: Pairs, memories: list[Any]) -> Any:
            if may_be_missing:
                value = signals[source]
                return _mark(jax.lax.select(value == value, value, np.zeros(value.shape)))
            if not feeds:
                return mark_of(source)
            marks = [*(mark_of(feed) for _, feed in feeds), *map(_mark, memories)]
            fed = functools.reduce(operator.add, marks)
            return jax.lax.select(fed != fed, 0.0, mark_of(source))

        for stage in self.plan.stages:
            block = self.blocks[stage.path]
            kept, feeds = all_states(block), stage.inputs if block.passes_missing else ()
            # No element of a covariance exceeds the largest on its diagonal. An output of it adds nothing.
            covariances = {k for k, s in kept.items() if s.is_variance and len(block.shape_for(s.size)) == 2}
            ports = {name: port for name, port in block.output_ports().items() if name not in covariances}
            own = dict(entries(state.get(stage.path, {})))
            memories = [own[name] for name in remembered_readings(block)] if feeds else []
            for port, declared in ports.items():
                source = f"{stage.path}.{port}"
                yield (
                    stage,
                    port,
                    functools.partial(excused, source, declared.may_be_missing, feeds, memories),
                )
            for name, value in own.items():
                if name not in ports and not kept[name].may_be_missing and value.dtype.kind == "f":
                    yield (
                        stage,
                        name,
                        functools.partial(_diagonal_mark if name in covariances else _mark, value),
                    )

    def doubts(self, state: Signals) -> Iterator[str]:
        for path, block in self.blocks.items():
            yield from (f"{path}: {text}" for text in block.doubts(state.get(path, {})))

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        after, signals = self.tick(state, dt, inputs)
        for stage, found in itertools.groupby(self.faults(after, signals), lambda fault: fault[0]):
            faulty = jnp.isnan(sum(mark() for _, _, mark in found))
            block, feed = self._prepare(stage, signals)
            for path, flag in block.inner_faults(state.get(stage.path, {}), dt, feed):
                yield f"{stage.path}.{path}", flag & faulty
            yield stage.path, faulty

    def _prepare(self, stage: Stage, signals: Signals, is_early: bool = False) -> tuple[Block, Signals]:
        """The block with its driven parameters, and its inputs. Those of an early turn are not yet known."""
        block = self.blocks[stage.path]
        if driven := {name: signals[source] for name, source in stage.driven if source in signals}:
            block = block.replace(driven)
        if is_early:
            return block, {port: jnp.zeros(shape) for port, shape in block.input_shapes.items()}
        return block, {port: signals[source] for port, source in stage.inputs}

    def _run(
        self, stage: Stage, state: Signals, dt: Any, block: Block, inputs: Signals
    ) -> tuple[Signals, Signals]:
        own = state.get(stage.path, {})
        # The scope's name lets exported code say which block each part came from.
        with jax.named_scope(stage.path):
            if stage.sets_start and UNSTARTED in state:
                anew = functools.partial(self._started_anew, stage.path, block, inputs)
                own = jax.lax.cond(state[UNSTARTED] > 0, anew, lambda kept: kept, own)
            return step_block(block, stage.path, own, dt, inputs, self.plan.bounded)

    def _started_anew(self, path: str, driven: Block, inputs: Signals, state: Signals) -> Any:
        """The first state that wires give a block, with the random draws that it had from the run's seed."""
        # These are copies, since a value that a block caches inside a traced branch is invalid outside it.
        written, wired = jax.tree.map(lambda leaf: leaf, (self.blocks[path], started(driven, inputs)))
        try:
            declared = all_states(written)
            old, new = dict(entries(written.initial_state())), dict(entries(wired.initial_state()))
        except jax.errors.JAXTypeError as error:
            message = "a wire sets its start, so its first state must be worked out with jax.numpy"
            raise BlockError([(None, message)], path) from error

        def first(key: str, value: Any) -> Any:
            if isinstance(declared[key], RandomState):
                return value
            found = value + (new[key] - old[key]) if declared[key].is_random else new[key]
            return jnp.asarray(found, value.dtype)

        return mapped(first, state)


def _diagonal_mark(matrix: Any) -> Any:
    return _mark(diagonal(matrix))


def _mark(value: Any) -> Any:
    # Not value * 0, which the translation to C would take for one of a Jacobian's zeros.
    return jnp.sum(value - value) if jnp.ndim(value) else value - value
