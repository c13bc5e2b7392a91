"""Set JAX up for diagrams: double precision, and loops compiled to one native function."""

from __future__ import annotations

import os
import sys
from types import ModuleType
from typing import Any

_OPTIONS = "--xla_backend_extra_options="
_WHOLE_LOOP = "xla_cpu_small_while_loop_byte_threshold"


def with_whole_loops(flags: str) -> str:
    """The user's XLA flags, plus the option that keeps a loop in one function (ten times faster)."""
    if _WHOLE_LOOP in flags:
        return flags
    option = f"{_OPTIONS}{_WHOLE_LOOP}=2000000000"
    return flags.replace(_OPTIONS, f"{option},") if _OPTIONS in flags else f"{flags} {option}".strip()


_IS_IN_TIME = "jax" not in sys.modules
"""XLA reads its flags once, when JAX first computes. That may be past if JAX was imported first."""
os.environ["XLA_FLAGS"] = with_whole_loops(os.environ.get("XLA_FLAGS", ""))

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402

jax.config.update("jax_enable_x64", True)


def has_whole_loops(compiled: Any) -> bool:
    """Whether the option was in force when this was compiled."""
    return _IS_IN_TIME or "xla_cpu_small_call" in compiled.as_text()


def is_traced(*values: Any) -> bool:
    """Whether any number in these is a stand-in that has no value yet."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def arrays_for(*values: Any) -> ModuleType:
    """NumPy where it will do: outside a trace, JAX would compile every single operation."""
    return jnp if is_traced(*values) else np


def is_observing(dt: Any) -> bool:
    """Whether a filter is only reading its model's outputs. A block may then skip what moves its state."""
    return not is_traced(dt) and bool(dt == 0)
