"""How a filter hands its intermediate results to the smoother, which watches while its step is traced."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_seen: ContextVar[dict[str, Any] | None] = ContextVar("seen", default=None)


@contextmanager
def watching(seen: dict[str, Any]) -> Iterator[None]:
    """Within this context, ``show`` puts its values into ``seen``."""
    token = _seen.set(seen)
    try:
        yield
    finally:
        _seen.reset(token)


def is_watched() -> bool:
    return _seen.get() is not None


def show(*, first: dict[str, Any] | None = None, **latest: Any) -> None:
    """Record values for the smoother. A later value replaces an earlier one, unless it is under ``first``.

    The names are ``prior``, ``cross_covariance`` and ``posterior``, as in ``steps``, and
    ``unclipped`` for the posterior's mean before bounds were applied to it.
    """
    if (seen := _seen.get()) is not None:
        seen |= {name: value for name, value in (first or {}).items() if name not in seen} | latest
