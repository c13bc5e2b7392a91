"""Phrases about logs that several commands use."""

from __future__ import annotations

from collections.abc import Sequence

from .log import ROOM_TEMPERATURE

NAMES_SHOWN = 4


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(names: Sequence[str]) -> str:
    """A few of the names, and how many more there are."""
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def no_temperature(names: Sequence[str] = ("the log",)) -> str:
    return (
        f"There is no temperature in {listing(names)}, so {ROOM_TEMPERATURE:g} °C is used. "
        "Give another with --temperature, or for one file as in FILE@temperature=0."
    )
