"""Compile a fit's functions quickly, and keep them on disk for the next fit of the same shape."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable

from ...engine.compiled.cache import Entry

_OPTIONS = {"xla_cpu_use_fusion_emitters": False}
"""A model's derivatives then compile in half of the time, and run three times as fast."""


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like ``jax.jit``, for a function whose arguments always have the same shapes. It gives NumPy arrays."""
    made: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not made:
            made.append(_executable(jax.jit(function).lower(*arguments)))
        # In JAX 0.12, an array from a stored function has a layout that a loop refuses as its start.
        return jax.tree.map(np.asarray, made[0](*arguments))

    return call


def _executable(lowered: Any) -> Any:
    entry = Entry(lowered.as_text(), jaxlib.version.__version__, os.environ.get("XLA_FLAGS"))
    # What JAX's own cache has loaded cannot be stored a second time.
    is_kept = not jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
    if is_kept and (content := entry.read()):
        with contextlib.suppress(Exception):  # Whatever is wrong with it, compiling again puts right.
            return serialize_executable.deserialize_and_load(content, lowered.in_tree, lowered.out_tree)
    try:
        executable = lowered.compile(_OPTIONS)
    except jax.errors.JaxRuntimeError:  # This XLA lacks the option.
        executable = lowered.compile()
    if is_kept:
        with contextlib.suppress(Exception):
            entry.write(serialize_executable.serialize(executable)[0])
    return executable
