"""The loop as C, compiled to a shared library. Once that is in the cache, a run needs no JAX."""

from __future__ import annotations

import ctypes
import functools
import math
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cellwire.blocks.core.backend import jax
from cellwire.blocks.core.trees import unflatten

from ...codegen.c.toolchain import (
    LIBRARIES,
    ToolchainError,
    host_compilers,
    identity,
    is_zig,
    run,
    scratch_folder,
    with_host_compiler,
)
from ...files.cache import cache_folder
from ..result import Floats
from .cache import Entry
from .layout import Layout, Packed
from .tick import sample_width, stand_ins, tick

# These come after any in CC, and so undo them. Results are then the same to the bit on any processor.
_EXACT = ("-fno-fast-math", "-fno-unsafe-math-optimizations", "-ffp-contract=off")
_FLAGS = ("-std=c99", "-pipe", "-w", *_EXACT, "-fno-math-errno", "-fno-trapping-math")

# This finds inexact arithmetic that those flags cannot undo, as when CC is a script that adds its own.
_PROBE = """
EXPORTED int is_exact(double one, double missing)
{
    const double tiny = one * 1e-20, sum = one + tiny;
    return isnan(missing) && !(missing == missing) && (sum - one == 0) && (one * 0.1 == one / 10);
}
"""

_LONG_SOURCE = 30_000
_PURPOSE = "The native engine"
_PREFIX = "cellwire-loop-"


class NativeLoop:
    """A ``Loop``. Raises CellwireError if the diagram has no C code, or that cannot be compiled."""

    def __init__(self, layout: Layout) -> None:
        source = functools.cache(lambda: _source(layout))
        # A user's block may depend on anything, so it must be traced to know its entry.
        cause = source() if layout.own_code else layout

        def entry(compiler: list[str]) -> Entry:
            return Entry(cause, identity(compiler))

        def built(compiler: list[str]) -> Any:
            library = _compiled(source() + _PROBE, compiler)
            loaded = _checked(_loaded(library))
            entry(compiler).write(library)
            return loaded

        cached = next(filter(None, (entry(compiler).read() for compiler in host_compilers(_PURPOSE))), None)
        self._run = (_checked(_loaded(cached)) if cached else with_host_compiler(_PURPOSE, built)).run
        self._run.restype = ctypes.c_int64

    def bind(
        self, parameters: Packed, state: Packed, samples: Floats, table: Floats
    ) -> Callable[[int], tuple[int, int]]:
        buffers = parameters.buffer, state.buffer, samples, table
        call = functools.partial(self._run, *(buffer.ctypes.data_as(ctypes.c_void_p) for buffer in buffers))

        def run(count: int) -> tuple[int, int]:
            ending: int = call(count)
            if ending < 0:
                raise MemoryError
            return divmod(ending, 4)

        return run


def _source(layout: Layout) -> str:
    from ...codegen.c.simulator import simulator_source

    parameters, state = stand_ins(layout.system), stand_ins(layout.state)
    blank = unflatten(layout.system.structure, parameters)
    row = jax.ShapeDtypeStruct((sample_width(blank),), float)
    traced = jax.make_jaxpr(functools.partial(tick, layout))(parameters, state, row)
    return simulator_source(traced, blank, layout.system.offsets[:-1], layout.state.offsets[:-1])


def _compiled(source: str, compiler: list[str]) -> bytes:
    from ...codegen.c.zig_windows import build_dll, can_build_dll

    # With -Ofast, older compilers link in code that makes the whole process round tiny numbers to 0.
    command = [word for word in compiler if word != "-Ofast"]
    # On long code, -O2 takes two to four times as long, and saves at most a fifth of a step.
    flags = [*_FLAGS, "-Og" if len(source) > _LONG_SOURCE else "-O2"]
    if is_zig(command):  # To Zig, -Og means no optimisation, and checks for undefined behaviour.
        flags = [*(flag.replace("-Og", "-O1") for flag in flags), "-g0"]
    with scratch_folder({"loop.c": source}) as folder:
        if sys.platform == "win32" and can_build_dll(command):
            build_dll(command[0], flags, "loop.c", "loop.so", folder)
        else:
            flags += ["-shared"] if sys.platform == "win32" else ["-shared", "-fPIC"]
            run([*command, *flags, "loop.c", "-o", "loop.so", *LIBRARIES], folder, "The C compiler")
        if not (folder / "loop.so").is_file():
            raise ToolchainError(f"The C compiler, {command[0]}, made no library.")
        return (folder / "loop.so").read_bytes()


def _checked(library: Any) -> Any:
    if not hasattr(library, "is_exact"):
        raise ToolchainError("The C compiler hid the functions of the compiled diagram.")
    if not library.is_exact(ctypes.c_double(1), ctypes.c_double(math.nan)):
        raise ToolchainError("The C compiler changes arithmetic, as -ffast-math does. Check the flags in CC.")
    return library


def _loaded(library: bytes) -> Any:
    """Load a private copy, so that what runs is what passed the checksum, even if the cache changes."""
    for parent in (None, cache_folder()):  # Either may be on a file system that runs no code.
        try:
            if sys.platform == "win32":  # Windows cannot delete a loaded library, so a later run does.
                for old in Path(parent or tempfile.gettempdir()).glob(f"{_PREFIX}*"):
                    shutil.rmtree(old, ignore_errors=True)
            with tempfile.TemporaryDirectory(None, _PREFIX, parent, ignore_cleanup_errors=True) as folder:
                (file := Path(folder, "loop.so")).write_bytes(library)
                return ctypes.CDLL(str(file))
        except OSError as error:
            reason = error
    raise ToolchainError(f"The compiled diagram cannot be loaded: {reason}.")
