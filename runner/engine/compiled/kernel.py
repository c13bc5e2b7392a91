"""A system's compiled loop with its buffers, on whichever engine suits it."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from cellwire.blocks.core.block import Block, family_of
from cellwire.blocks.core.trees import leaves_of
from cellwire.blocks.systems.containers import walk
from cellwire.blocks.systems.system import System

from ...codegen.c.toolchain import ToolchainError
from ...errors import CellwireError, suggest, warn
from .layout import Layout, Loop, Packed
from .native import NativeLoop
from .tick import sample_width

Engine = Literal["auto", "native", "xla"]

_LARGE_NETWORK = 2000
"""From so many weights, XLA's vector instructions make it several times as fast."""
_lock = threading.Lock()


def chosen_engine(given: str | None) -> Engine:
    """The one given, or else the one in CELLWIRE_ENGINE."""
    name, names = given or os.environ.get("CELLWIRE_ENGINE") or "auto", get_args(Engine)
    if name not in names:
        raise CellwireError(f"The engine is auto, native or xla, not '{name}'. {suggest(name, names)}")
    return name  # type: ignore[return-value]


class Kernel:
    """Fill rows of ``samples`` with dt and the inputs, call ``run``, and read as many rows of ``table``.

    Attributes:
        run: As ``Loop.bind`` gives it.
        engine: The one in use.
        memory: The bytes of ``samples``.
    """

    def __init__(
        self,
        system: System,
        state: Packed,
        sources: Sequence[str],
        shape: tuple[int, int],
        own_code: str,
        engine: Engine,
    ) -> None:
        parameters = Packed(system)
        layout = Layout(parameters.form, state.form, tuple(sources), own_code)
        with _lock:
            native = None if engine == "xla" else _native(system, layout, insists=engine == "native")
            self.loop: Loop = native or _xla(layout, shape[0])
        self.engine: Engine = "native" if native else "xla"
        self.samples, self.table = np.empty((shape[0], sample_width(system))), np.empty(shape)
        self.memory = self.samples.data
        self.run = self.loop.bind(parameters, state, self.samples, self.table)


def _native(system: System, layout: Layout, insists: bool) -> Loop | None:
    if not insists and any(block.python or _is_large_network(block) for _, block in walk(system)):
        return None
    found = _native_or_error(layout, os.environ.get("CC"))
    if isinstance(found, CellwireError) and insists:
        raise CellwireError(f"{found} Leave the engine at auto, and XLA runs it.")
    if isinstance(found, ToolchainError):
        warn(f"The diagram runs on XLA, which is slower to start. {str(found).splitlines()[0]}")
    return None if isinstance(found, CellwireError) else found


def _is_large_network(block: Block) -> bool:
    return family_of(type(block)) == "networks" and sum(map(np.size, leaves_of(block))) >= _LARGE_NETWORK


@functools.lru_cache(maxsize=64)
def _native_or_error(layout: Layout, _compiler: str | None) -> Loop | CellwireError:
    try:
        return NativeLoop(layout)
    except CellwireError as error:
        return error


@functools.lru_cache(maxsize=64)
def _xla(layout: Layout, rows: int) -> Loop:
    from .xla import XlaLoop

    return XlaLoop(layout, rows)
