"""Collect the warnings of one thread, so that they end up in the row of the case that raised them."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..errors import CellwireWarning

_lock, _hook = threading.Lock(), ExitStack()
_listeners: dict[int, list[list[str]]] = {}


@contextmanager
def noticing() -> Iterator[list[str]]:
    """Yield a list that gets this thread's ``CellwireWarning``s. ``catch_warnings`` mixes threads."""
    with _lock:
        if not _listeners:
            _hook.enter_context(warnings.catch_warnings())
            _divert()
        heard: list[str] = []
        _listeners.setdefault(threading.get_ident(), []).append(heard)
    try:
        yield heard
    finally:
        with _lock:
            _listeners[threading.get_ident()].pop()
            if not _listeners[threading.get_ident()]:
                del _listeners[threading.get_ident()]
            if not _listeners:
                _hook.close()


def _divert() -> None:
    show = warnings.showwarning

    def listen(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        heard = _listeners.get(threading.get_ident())
        if heard and issubclass(category, CellwireWarning):
            heard[-1].append(str(message))
        else:
            show(message, category, *rest, **named)

    warnings.simplefilter("always", CellwireWarning)
    warnings.showwarning = listen
