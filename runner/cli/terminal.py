"""How commands talk: results on standard output; notes, warnings and progress on standard error."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

from ..errors import CellwireError
from ..files.staging import PROGRESS, is_staged

INTERRUPTED = 130
"""The exit status after Ctrl-C."""
NOT_MET = 3
"""The exit status when a requirement fails. A mistake gives 1, and a wrong flag 2."""


class _CheckedOutput:
    """Standard output, on which a full disk is an error that says where."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._failure: CellwireError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> Any:
        return self._checked(self._stream.write, text)

    def flush(self) -> None:
        self._checked(self._stream.flush)

    def _checked(self, action: Callable[..., Any], *given: str) -> Any:
        if self._failure:  # Typer tries a stream out first, and swallows what that raises.
            raise self._failure
        try:
            return action(*given)
        except OSError as error:
            # What is still in the buffer would fail again, as Python exits.
            with Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # Its word for a closed pipe.
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            self._failure = CellwireError(f"Cannot write to standard output: {error.strerror}.")
            raise self._failure from error


@contextmanager
def checked_output() -> Iterator[None]:
    """Flush standard output at the end, so that a failure to write it is an error like any other."""
    checked: Any = _CheckedOutput(sys.stdout) if sys.stdout else None
    with redirect_stdout(checked):
        try:
            yield
        finally:
            with suppress(BrokenPipeError):
                print(end="", flush=True)


def note(text: str) -> None:
    print(text, file=sys.stderr)


def warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def say_written(*paths: object) -> None:
    """Name the files that a command made. None stands for one that was not asked for."""
    if names := [str(path) for path in paths if path]:
        print(f"Wrote {', '.join(names)}.")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Aligned columns: the first ``left`` to the left, the rest to the right. Nothing is cut or wrapped."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = [cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(line)]
        text = "  ".join(cells).rstrip()
        print(
            f"\033[1m{text}\033[0m"
            if number == 0 and sys.stdout.isatty() and sys.platform != "win32"
            else text
        )


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """Yield ``update(done, total=None, label=None)``. The bar shows on a terminal, or in the window."""
    if is_staged():
        known: dict[str, Any] = {"total": total, "label": label}

        def report(done: float, total: float | None = None, label: str | None = None) -> None:
            known.update(total=total or known["total"], label=label or known["label"])
            sys.stderr.write(f"{PROGRESS}{done}\t{known['total'] or 0}\t{known['label']}\n")

        report(0)
        yield report
        return
    if not sys.stderr.isatty():
        yield lambda *_, **__: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=total)

        def update(done: float, total: float | None = None, label: str | None = None) -> None:
            bar.update(task, completed=done, total=total, description=label and escape(label))

        yield update
