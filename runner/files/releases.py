"""The releases of Cellwire, as files state them."""

from __future__ import annotations

import re

RELEASE = "0.3.0"
"""What a file that is written today says, and the release of the diagrams that are listed."""
EARLIER = ("0.2.0", "0.1.0")
"""The newest first. Each has a folder under ``diagrams/releases``."""
PATTERN = r"[0-9]{1,4}\.[0-9]{1,4}\.[0-9]{1,4}"


def is_release(value: object) -> bool:
    """Whether a value has the form of a release's number."""
    return isinstance(value, str) and re.fullmatch(PATTERN, value) is not None


def oldest(*releases: str | None) -> str:
    """The oldest of these and today's."""
    return min(filter(None, (RELEASE, *releases)), key=lambda text: [*map(int, text.split("."))])
