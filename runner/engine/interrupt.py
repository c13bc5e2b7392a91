"""Let Ctrl-C end a run between two chunks, where state and results agree."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _interrupting_signals() -> list[signal.Signals]:
    """Those that raise KeyboardInterrupt on this thread: Ctrl-C, and in a command also SIGTERM and SIGHUP."""
    is_main = threading.current_thread() is threading.main_thread()
    return [
        kind for kind in _ENDING_SIGNALS if is_main and signal.getsignal(kind) is signal.default_int_handler
    ]


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets. A second one interrupts at once."""
    asked, kinds = threading.Event(), _interrupting_signals()

    def note(kind: int, _: Any) -> None:
        asked.set()
        if kind == signal.SIGINT:  # One request to terminate often arrives twice, as from `timeout`.
            signal.signal(kind, signal.default_int_handler)

    for kind in kinds:
        signal.signal(kind, note)
    try:
        yield asked
    finally:
        for kind in kinds:
            signal.signal(kind, signal.default_int_handler)


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM and a closed terminal as Ctrl-C, so that results are saved and no scratch file stays."""
    is_main = threading.current_thread() is threading.main_thread()
    kinds = [kind for kind in _ENDING_SIGNALS[1:] if is_main and signal.getsignal(kind) is signal.SIG_DFL]
    for kind in kinds:
        signal.signal(kind, signal.default_int_handler)
    try:
        yield
    finally:
        for kind in kinds:
            signal.signal(kind, signal.SIG_DFL)
