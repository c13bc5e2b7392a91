"""The block that runs an ONNX network."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.backend import is_observing, jax, jnp
from ...core.block import Block, BlockError, Complaint, Signals
from ...core.declarations import Input, Output, Resource, Setting, State
from ..clock import clock_states, pace
from .graph import MOST_TURNS, OnnxModel
from .ports import Ports, ports_of

_EARLY = 0.00025
"""Times in whole milliseconds often reach exactly half an interval, and C in single precision would then
round the other way and step at another sample."""


class Onnx(Block, family="networks"):
    """outputs = the network in an ONNX file (inputs)

    The ports are the file's inputs and outputs, each as a flat vector. With inputs, there is a port for each
    feature instead, and the block keeps the window of samples that the file expects. Carried state starts
    at 0. While an input is missing, the outputs are missing and the network's memory stands still.
    """

    passes_missing = True
    file = Resource("onnx", doc="An .onnx file, as PyTorch or Keras exports it.")
    inputs = Setting(str, (), many=True, doc="A name for each feature, in the order of training.")
    window = Setting(
        int, None, low=1, high=MOST_TURNS, needs="inputs", doc="Samples, if the file leaves it open."
    )
    time_axis = Setting(
        int, None, low=0, needs="inputs", doc="Which axis of the input is time, if it is unclear."
    )
    carry = Setting(
        str,
        None,
        many=True,
        doc="Outputs that feed inputs at the next step, as in [hn -> h0]. Such names are found.",
    )
    interval = Setting(
        float, None, doc="Seconds per step of a network with memory. By default, it steps at every sample."
    )

    def check(self) -> Iterator[Complaint]:
        if not isinstance(self.file, OnnxModel):
            yield "file", "file must name an .onnx file"
            return
        for name in self.inputs:
            if not name.isidentifier() or self.inputs.count(name) > 1:
                yield "inputs", f"each of the inputs needs a plain name of its own, unlike '{name}'"
        try:
            if self.interval is not None and not (self._has_memory and 0 < self.interval < np.inf):
                yield (
                    "interval",
                    "interval must be above 0 s, and is for a network with a window or carried state",
                )
            _ = self._ports
        except BlockError as error:
            yield from error.complaints

    def input_ports(self) -> dict[str, Input]:
        whole = {port: Input(size=self._ports.size(name)) for port, name in self._ports.inputs.items()}
        return dict.fromkeys(self.inputs, Input()) or whole

    def output_ports(self) -> dict[str, Output]:
        return {port: Output(size=self._ports.size(name)) for port, name in self._ports.outputs.items()}

    def states(self) -> dict[str, State]:
        if not self._has_memory:
            return {}
        ports, width = self._ports, sum(port.size or 1 for port in self.input_ports().values())
        sizes = {"rows": ports.rows * width} if ports.rows > 1 else {}
        for key, (name, _) in ports.carried.items():
            sizes |= dict.fromkeys((f"next_{key}", f"last_{key}"), ports.size(name))
        sizes |= {f"held_{port}": ports.size(name) for port, name in ports.outputs.items()}
        clock = clock_states(width) if self.interval else {"started": State(estimated=False)}
        return {
            **clock,
            **{key: State(size=n, estimated=False, may_be_missing=False) for key, n in sizes.items()},
        }

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        sample = jnp.concatenate([jnp.ravel(inputs[port]) for port in self.input_ports()])
        known = ~jnp.isnan(sample).any()
        sample = jnp.where(known, sample, 0.0)
        if not self._has_memory or is_observing(dt):
            # A filter needs the outputs as a function of the inputs, so the last step is taken again.
            after, found = state, self._run(state, sample, is_again=True)
        else:
            found = after = self._advance(state, dt, sample, known)
        return after, {port: jnp.where(known, found[f"held_{port}"], jnp.nan) for port in self._ports.outputs}

    def _advance(self, state: Signals, dt: Any, sample: Any, known: Any) -> Signals:
        def once(before: Signals, sample: Any) -> Signals:
            found = self._run(before, sample, is_again=False)
            return {**before, **{key: jnp.reshape(x, jnp.shape(before[key])) for key, x in found.items()}}

        if self.interval:
            clock, mean, due = pace(self.interval, state, dt, sample, known, _EARLY)
            return {**jax.lax.fori_loop(np.int32(0), due, lambda _, one: once(one, mean), state), **clock}
        is_due = known & ((dt > 0) | (state["started"] == 0))
        after = {**once(state, sample), "started": 1.0}
        return {key: jnp.where(is_due, after[key], state[key]) for key in state}

    def _run(self, state: Signals, sample: Any, is_again: bool) -> Signals:
        """The new memory and outputs. ``is_again`` puts the sample in the place of the last one."""
        ports, found = self._ports, {}
        if ports.rows > 1:
            earlier = state["rows"][: -len(sample)] if is_again else state["rows"][len(sample) :]
            earlier = jnp.where(state["started"] > 0, earlier.reshape(-1, len(sample)), sample)
            rows = jnp.concatenate([earlier, sample[None]])
            found["rows"], sample = rows, (rows if ports.is_time_first else rows.T).ravel()
        ends = np.cumsum([ports.size(name) for name in ports.inputs.values()])
        given = dict(zip(ports.inputs.values(), jnp.split(sample, ends[:-1]), strict=True))
        for key, (name, _) in ports.carried.items():
            given[name] = found[f"last_{key}"] = state[f"last_{key}" if is_again else f"next_{key}"]
        results = self.file({name: jnp.reshape(value, ports.shapes[name]) for name, value in given.items()})
        named = {f"next_{key}": name for key, (_, name) in ports.carried.items()}
        named |= {f"held_{port}": name for port, name in ports.outputs.items()}
        return found | {key: jnp.ravel(results[name]).astype(float) for key, name in named.items()}

    @property
    def _ports(self) -> Ports:
        return ports_of(self.file.graph, len(self.inputs), self.carry, self.window, self.time_axis)

    @property
    def _has_memory(self) -> bool:
        return self._ports.rows > 1 or bool(self._ports.carried)
