"""JAX, imported when it is first used and set up for diagrams: double precision, and whole loops.

Importing JAX takes longer than most runs do. Checking a diagram needs only NumPy, and so does running code
that is already compiled. So blocks take ``jax`` and ``jnp`` from here.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from .trees import leaves_of

__all__ = ["arrays_for", "has_whole_loops", "is_observing", "is_traced", "jax", "jnp", "register_tree"]

_OPTIONS = "--xla_backend_extra_options="
_WHOLE_LOOP = "xla_cpu_small_while_loop_byte_threshold"
_unregistered: list[Any] = []
_tracer: list[type] = []
"""This holds JAX's class ``Tracer``, once JAX is set up."""


class _OnFirstUse(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__version__":  # Tools probe every module for such names.
            raise AttributeError(name)
        setattr(self, name, found := getattr(importlib.import_module(self.__name__), name))
        return found


if TYPE_CHECKING:
    import jax
    import jax.numpy as jnp
else:
    jax, jnp = _OnFirstUse("jax"), _OnFirstUse("jax.numpy")


def with_whole_loops(flags: str) -> str:
    """The user's XLA flags, plus the option that keeps a loop in one function (ten times faster)."""
    if _WHOLE_LOOP in flags:
        return flags
    option = f"{_OPTIONS}{_WHOLE_LOOP}=2000000000"
    return flags.replace(_OPTIONS, f"{option},") if _OPTIONS in flags else f"{flags} {option}".strip()


def has_whole_loops(compiled: Any) -> bool:
    """Whether the option was in force when this was compiled."""
    return _IS_IN_TIME or "xla_cpu_small_call" in compiled.as_text()


def register_tree(kind: Any) -> None:
    """Let JAX take a class apart by its ``_flatten`` and ``_unflatten``, as ``trees`` does."""
    if _tracer:
        sys.modules["jax"].tree_util.register_pytree_node(kind, kind._flatten, kind._unflatten)
    else:
        _unregistered.append(kind)


def is_traced(*values: Any) -> bool:
    """Whether any number in these is a JAX tracer, which has no value yet."""
    return bool(_tracer) and any(isinstance(leaf, _tracer[0]) for leaf in leaves_of(values))


def arrays_for(*values: Any) -> ModuleType:
    """NumPy where it will do: outside a trace, JAX would compile every single operation."""
    return jnp if is_traced(*values) else np


def is_observing(dt: Any) -> bool:
    """Whether a filter is only reading its model's outputs. A block may then skip what moves its state."""
    return not is_traced(dt) and bool(dt == 0)


def _set_up(module: ModuleType) -> None:
    module.config.update("jax_enable_x64", True)
    _tracer.append(module.core.Tracer)
    while _unregistered:
        register_tree(_unregistered.pop())


class _AfterImport:
    """Sets JAX up whoever imports it, since a user's program or block may do so directly."""

    _is_seeking = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "jax" or self._is_seeking:
            return None
        self._is_seeking = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._is_seeking = False
        if spec and spec.loader:
            load: Callable[[ModuleType], None] = spec.loader.exec_module

            def load_and_set_up(module: ModuleType) -> None:
                load(module)
                if module.__name__ == name:  # In a frozen program, one loader serves all modules.
                    _set_up(module)

            spec.loader.exec_module = load_and_set_up  # type: ignore[method-assign]
        return spec


_IS_IN_TIME = "jax" not in sys.modules
"""XLA reads its flags once, when JAX first computes. That may be past if JAX was imported first."""
os.environ["XLA_FLAGS"] = with_whole_loops(os.environ.get("XLA_FLAGS", ""))
if _IS_IN_TIME:
    sys.meta_path.insert(0, _AfterImport())
else:
    _set_up(sys.modules["jax"])
