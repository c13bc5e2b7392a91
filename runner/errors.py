"""Errors that a user can fix. The command line prints them without a traceback."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

NAMES_SHOWN = 4


class CellwireError(Exception):
    """A mistake in the user's input. The message names the cause and what to do."""


class CellwireWarning(UserWarning):
    """The result stands, but there is a reason to doubt it."""


@dataclass(frozen=True, order=True)
class Place:
    """Where something was written: a file and line, or a label such as ``--set``."""

    source: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


@dataclass(frozen=True, order=True)
class Problem:
    """One mistake, and where it is."""

    place: Place
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class FileProblems(CellwireError):
    """All the mistakes found in a diagram or cell file."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(set(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    names = sorted(by_lower_case.values())
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def counted(count: int, noun: str) -> str:
    """As in "1 log" or "1,200 logs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(names: Sequence[str], most: int = NAMES_SHOWN) -> str:
    """A few of the names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def quoted(names: Sequence[str], most: int = 30) -> str:
    """Names from a user's file, each in quotes."""
    return listing([f"'{name[:80]}'" for name in names], most)
