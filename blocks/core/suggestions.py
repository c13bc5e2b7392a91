"""Offer the name that was probably meant."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

_MOST_LISTED = 40


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that is most like this one, whatever their case, if any is close."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def suggest(name: object, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known name. If none is close: ``otherwise``, or a list of them."""
    names = sorted(known)
    if meant := nearest(name, names):
        return f"Did you mean '{meant}'?"
    listed = f"Choose from: {', '.join(names[:_MOST_LISTED])}{', ...' * (len(names) > _MOST_LISTED)}."
    return otherwise or (listed if names else "There are none.")
