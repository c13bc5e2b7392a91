"""Errors that a user can fix, and warnings. The command line prints them without a traceback."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

NAMES_SHOWN = 4
_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


class CellwireError(Exception):
    """A mistake in the user's input. The message names the cause and what to do."""


class CellwireWarning(UserWarning):
    """The result stands, but it may not be what the user expects."""


def warn(message: str) -> None:
    """Give a ``CellwireWarning`` at the user's own line, unless this thread is collecting warnings."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cellwire."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CellwireWarning, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Yield a list that gets this thread's warnings, as for the row of the case that caused them."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Add this thread's warnings to a list, as for a window, and give them as usual too."""
    try:
        with collecting_warnings() as collected:
            yield
    finally:
        notes += collected
        for message in collected:
            warn(message)


@dataclass(frozen=True, order=True)
class Place:
    """Where something was written: a file and line, or a label such as ``--set``."""

    source: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


class Code(StrEnum):
    """The kind of a problem. Programs branch on this, and never on a message."""

    SYNTAX = "syntax"
    """The file, or one of its sections, has the wrong form."""
    UNKNOWN_TYPE = "unknown-type"
    UNKNOWN_PARAMETER = "unknown-parameter"
    MISSING_PARAMETER = "missing-parameter"
    BAD_VALUE = "bad-value"
    BAD_BLOCK = "bad-block"
    """A block or sub-diagram cannot be made, or its own code fails."""
    UNKNOWN_SIGNAL = "unknown-signal"
    UNWIRED_INPUT = "unwired-input"
    TWO_WIRES = "two-wires"
    WRONG_UNIT = "wrong-unit"
    WRONG_SIZE = "wrong-size"
    LOOP = "loop"
    NEEDS_CELL = "needs-cell"
    CELL_LACKS_VALUE = "cell-lacks-value"
    BAD_RESOURCE = "bad-resource"
    """Weights, a profile or a schedule are missing or do not fit."""
    WEIGHTS_NEED_CELL = "weights-need-cell"
    NOT_EXPORTABLE = "not-exportable"


@dataclass(frozen=True)
class Target:
    """What a problem is about, in the terms of the sheet on which it is drawn.

    Attributes:
        sheet: The path of the sub-diagram or model, as in ``ekf.model``. It is empty for the top one.
        name: ``block``, ``block.port`` or ``block.parameter``, or one of the sheet's own ports or
            parameters. For a wire, where it ends.
        source: For a wire, where it starts.
    """

    kind: Literal["block", "port", "wire", "parameter"]
    sheet: str
    name: str
    source: str = ""


class Mistake(CellwireError, ValueError):
    """An error that knows its code. Whoever catches it knows the place and the target."""

    def __init__(self, message: str, code: Code) -> None:
        super().__init__(message, code)
        self.message, self.code = message, code

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, order=True)
class Problem:
    """One mistake, and where it is. One about a file as a whole has no target."""

    place: Place
    message: str
    code: Code = field(default=Code.SYNTAX, compare=False)
    target: Target | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class FileProblems(CellwireError):
    """All the mistakes found in a diagram or cell file."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(set(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def has(self, *codes: Code) -> bool:
        """Whether any problem has one of these codes."""
        return any(problem.code in codes for problem in self.problems)


def suggest(name: object, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known name. If none is close: ``otherwise``, or a list of them."""
    # Not at the top: the blocks load JAX, which --help and the log reader must not wait for.
    from ..blocks.core import suggestions

    return suggestions.suggest(name, known, otherwise)


def counted(count: int, noun: str) -> str:
    """As in "1 log" or "1,200 logs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(names: Sequence[str], most: int = NAMES_SHOWN) -> str:
    """A few of the names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def quoted(names: Sequence[str], most: int = 30) -> str:
    """Names from a user's file, each in quotes."""
    return listing([f"'{name[:80]}'" for name in names], most)
