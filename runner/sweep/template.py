"""Set up many cases that differ only in numbers, without building the diagram for each.

Building holds the GIL for longer than a short run takes. So ``build`` is traced once, into a function from
the numbers to the parameters. Bounds need real builds, but only for numbers outside those seen to pass.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from ...blocks.core.backend import is_traced
from ...blocks.core.block import Block
from ...blocks.systems.containers import walk
from ...blocks.systems.system import System
from ..engine.result import Floats
from ..engine.simulation import Simulation
from ..errors import collecting_warnings
from ..graph.setup import Setup


def can_trace(setup: Setup, names: Sequence[str]) -> bool:
    """Whether these settings are plain numbers to the diagram, and none decides its structure."""
    follows_data: list[bool] = []

    def leaves(numbers: Any) -> list[Any]:
        built = setup.changed(dict(zip(names, numbers, strict=True))).build()
        follows_data.append(built.follows_data)
        return jax.tree.leaves(built.system)

    try:
        jax.eval_shape(leaves, [np.float64(0)] * len(names))
    except Exception:  # Whatever it is, the real build of each case will report it.
        return False
    return not any(follows_data)  # Such a diagram is built again for each log.


def _leaves(setup: Setup, names: Sequence[str], numbers: Any) -> tuple[list[Any], Any]:
    return jax.tree.flatten(setup.changed(dict(zip(names, numbers, strict=True))).build().system)


class Template:
    """Simulations of ``setup`` with other numbers for ``names``. Threads may share it."""

    def __init__(
        self, setup: Setup, names: Sequence[str], record: Sequence[str], extremes: Sequence[Sequence[float]]
    ) -> None:
        self._setup, self._names, self._record = setup, names, record
        self._lock = threading.Lock()
        self._model: Simulation | None = None
        self._varied: Any = None
        self._passed: tuple[Floats, Floats] | None = None
        for numbers in extremes:  # So that the cases between them need no build.
            with contextlib.suppress(Exception):  # That case's own turn will report it.
                self.simulation(numbers)

    def simulation(self, numbers: Sequence[float]) -> Simulation:
        """Raises what a build with these numbers would."""
        with self._lock:
            if self._model is None:
                self._trace(self._built(numbers))
        assert self._model
        if not numbers:
            return self._model._variant(self._model.built.system)
        if (leaves_for := self._varied) is None:
            return self._built(numbers)
        varied = [np.asarray(leaf) for leaf in leaves_for(np.array(numbers, dtype=float))]
        leaves = list(self._leaves)
        for position, leaf in zip(self._positions, varied, strict=True):
            leaves[position] = leaf
        system = jax.tree.unflatten(self._structure, leaves)
        point = np.concatenate([numbers, *map(np.ravel, varied)])
        low, high = self._passed or (np.inf, -np.inf)
        if not ((low <= point) & (point <= high)).all() or _has_complaints(system):
            real = self._built(numbers)
            if not _same(real.built.system, system):
                self._varied = None
                return real
            with self._lock:
                low, high = self._passed or (point, point)
                self._passed = np.minimum(low, point), np.maximum(high, point)
        return self._model._variant(system)

    def _built(self, numbers: Sequence[float]) -> Simulation:
        setup = self._setup.changed(dict(zip(self._names, numbers, strict=True)))
        with (
            collecting_warnings()
        ):  # Only some cases are built, so a warning here would mark an arbitrary few.
            return Simulation(setup.diagram, setup.cell, setup.settings, record=self._record)

    def _trace(self, model: Simulation) -> None:
        def varied(numbers: Any) -> list[Any]:
            leaves, self._structure = _leaves(self._setup, self._names, list(numbers))
            self._positions = [i for i, leaf in enumerate(leaves) if is_traced(leaf)]
            self._leaves = [None if is_traced(leaf) else leaf for leaf in leaves]
            return [leaves[position] for position in self._positions]

        with (
            collecting_warnings(),
            contextlib.suppress(Exception),
        ):  # What cannot be traced is built for each case.
            if self._names:
                self._varied = jax.jit(varied).lower(np.zeros(len(self._names))).compile()
        model.compile()
        self._model = model


def _same(built: System, traced: System) -> bool:
    """A block's own code could treat a traced number otherwise than a plain one."""
    (leaves, structure), (others, other_structure) = jax.tree.flatten(built), jax.tree.flatten(traced)
    return structure == other_structure and all(  # type: ignore[operator]
        np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-12, atol=0, equal_nan=True)
        for one, other in zip(leaves, others, strict=True)
    )


def _has_complaints(block: Block) -> bool:
    """Whether any block objects to its parameters taken together."""
    return any(True for _, inner in walk(block) for _ in inner.check())
