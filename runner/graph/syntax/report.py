"""Collect a diagram's mistakes, so that they can be shown all at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...errors import CellwireError, Code, FileProblems, Mistake, Place, Problem, Target


class AlreadyReported(Exception):
    """Something cannot be worked out because of a mistake that is in the report."""


class Report:
    """The mistakes found so far. The advice differs if a shipped cell only stands in for the user's."""

    def __init__(self, cell_stands_in: bool = False) -> None:
        self.cell_stands_in = cell_stands_in
        self.problems: list[Problem] = []

    def add(self, place: Place, message: str, code: Code = Code.SYNTAX, target: Target | None = None) -> None:
        is_ended = message.endswith((".", "?")) or "\n" in message
        self.problems.append(Problem(place, message if is_ended else f"{message}.", code, target))

    @contextmanager
    def catching(
        self, place: Place, code: Code = Code.SYNTAX, target: Target | None = None, prefix: str = ""
    ) -> Iterator[None]:
        """Note a mistake that the enclosed code raises, and carry on after it. It may have its own code."""
        try:
            yield
        except AlreadyReported:
            pass
        except FileProblems as error:
            self.problems += [replace(item, target=item.target or target) for item in error.problems]
        except (CellwireError, ValueError) as error:
            self.add(place, f"{prefix}{error}", error.code if isinstance(error, Mistake) else code, target)
