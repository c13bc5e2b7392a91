"""Collect a diagram's mistakes, so that they can be shown all at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import CellwireError, FileProblems, Place, Problem


class AlreadyReported(Exception):
    """Something cannot be worked out because of a mistake that is in the report."""


class Report:
    """The mistakes found so far."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def add(self, place: Place, message: str) -> None:
        self.problems.append(
            Problem(place, message if message.endswith((".", "?")) or "\n" in message else f"{message}.")
        )

    @contextmanager
    def catching(self, place: Place, prefix: str = "") -> Iterator[None]:
        """Note a mistake that the enclosed code raises, and carry on after it."""
        try:
            yield
        except AlreadyReported:
            pass
        except FileProblems as error:
            self.problems += error.problems
        except (CellwireError, ValueError) as error:
            self.add(place, f"{prefix}{error}")

    def raise_if_any(self) -> None:
        if self.problems:
            raise FileProblems(self.problems)
