"""Blocks wired together and put in order. A system is itself a block."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from .block import Block, Signals
from .declarations import Input, Output, Parameter
from .formula import names_in, resolve
from .random import derive_seed
from .stepping import step_block

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Stage:
    """One block's turn: the signal that feeds each of its inputs, and each parameter that a wire drives."""

    path: str
    inputs: Pairs
    driven: Pairs = ()


@dataclass(frozen=True)
class Plan:
    """A system's structure. A signal is named ``block.port``, or by the system's input."""

    stages: tuple[Stage, ...]
    inputs: tuple[tuple[str, Input], ...]
    outputs: tuple[tuple[str, Output, str], ...]
    parameters: tuple[tuple[str, Parameter], ...] = ()
    bounded: bool = True
    """False in a filter's model: clipping there would flatten the slopes that the filter needs."""


class System(Block, abstract=True):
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

    def input_ports(self) -> dict[str, Input]:
        return dict(self.plan.inputs)

    def output_ports(self) -> dict[str, Output]:
        return {name: port for name, port, _ in self.plan.outputs}

    def initial_state(self, seed: int = 0) -> Signals:
        states = {path: block.initial_state(derive_seed(seed, path)) for path, block in self.blocks.items()}
        return {path: state for path, state in states.items() if state}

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
        signals, after = dict(inputs), {}
        for stage in self.plan.stages:
            block = self.blocks[stage.path]
            feed = None if block.feedthrough else {key: jnp.zeros(s) for key, s in block.input_shapes.items()}
            after[stage.path], outputs = self._run(stage, state, dt, signals, feed)
            signals |= {f"{stage.path}.{port}": value for port, value in outputs.items()}
        # A delay gave its output before its input was known. Now it takes the input in.
        for stage in self.plan.stages:
            if not self.blocks[stage.path].feedthrough:
                after[stage.path], _ = self._run(stage, state, dt, signals)
        return {path: after[path] for path in state}, signals

    def faults(self, state: Signals, signals: Signals) -> Iterator[tuple[Stage, str, Any]]:
        """For each output and state, in running order: NaN if it is NaN or infinite without excuse, else 0.

        Such numbers can be added up, which is much quicker than testing each.
        """
        for stage in self.plan.stages:
            block = self.blocks[stage.path]
            ports = block.output_ports()
            for port, declared in ports.items():
                value = signals[f"{stage.path}.{port}"]
                if declared.may_be_missing:
                    value = jax.lax.select(value == value, value, np.zeros(value.shape))
                mark = _mark(value)
                if block.passes_missing and stage.inputs and not declared.may_be_missing:
                    fed = functools.reduce(
                        operator.add, (_mark(signals[source]) for _, source in stage.inputs)
                    )
                    mark = jax.lax.select(fed == fed, mark, 0.0)
                yield stage, port, mark
            for name, value in {} if block.passes_missing else state.get(stage.path, {}).items():
                if name not in ports and name in block.states():
                    yield stage, name, _mark(value)

    def doubts(self, state: Signals) -> Iterator[str]:
        for path, block in self.blocks.items():
            yield from (f"{path}: {text}" for text in block.doubts(state.get(path, {})))

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        after, signals = self.tick(state, dt, inputs)
        for stage, found in itertools.groupby(self.faults(after, signals), lambda fault: fault[0]):
            faulty = jnp.isnan(sum(mark for _, _, mark in found))
            block, feed = self._prepare(stage, signals)
            for path, flag in block.inner_faults(state.get(stage.path, {}), dt, feed):
                yield f"{stage.path}.{path}", flag & faulty
            yield stage.path, faulty

    def _prepare(self, stage: Stage, signals: Signals) -> tuple[Block, Signals]:
        block = self.blocks[stage.path]
        if stage.driven:
            block = block.replace({name: signals[source] for name, source in stage.driven})
        return block, {port: signals[source] for port, source in stage.inputs}

    def _run(
        self, stage: Stage, state: Signals, dt: Any, signals: Signals, stand_ins: Signals | None = None
    ) -> tuple[Signals, Signals]:
        block, inputs = (
            self._prepare(stage, signals) if stand_ins is None else (self.blocks[stage.path], stand_ins)
        )
        # The scope's name lets exported code say which block each part came from.
        with jax.named_scope(stage.path):
            return step_block(block, stage.path, state.get(stage.path, {}), dt, inputs, self.plan.bounded)


def _mark(value: Any) -> Any:
    return jnp.sum(value * 0.0) if jnp.ndim(value) else value * 0.0
