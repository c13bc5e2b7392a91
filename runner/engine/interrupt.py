"""Let Ctrl-C end a run between two chunks, where state and results agree."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"
_ENDING_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
#: Windows' events for a closed console, a log-off and a shutdown, and the seconds that it then waits.
_CLOSING_EVENTS, _GRACE = (2, 5, 6), 4.5


def _interrupting_signals() -> list[signal.Signals]:
    """Those that raise KeyboardInterrupt on this thread: Ctrl-C, and in a command also those that end it."""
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
        with _closing_console_as_interrupt():
            yield
    finally:
        for kind in kinds:
            signal.signal(kind, signal.SIG_DFL)


@contextmanager
def _closing_console_as_interrupt() -> Iterator[None]:
    """Windows ends a process as soon as its handler of a closing console returns, so this one waits."""
    if sys.platform == "win32":
        import ctypes

        done = threading.Event()

        def on_event(event: int) -> bool:
            if event in _CLOSING_EVENTS:
                _thread.interrupt_main(signal.SIGBREAK)
                done.wait(_GRACE)
            return event in _CLOSING_EVENTS

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            done.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield
