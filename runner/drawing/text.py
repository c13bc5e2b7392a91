"""Measure text, in the one font that the files and the window share."""

from __future__ import annotations

import functools
import threading
from pathlib import Path
from typing import Any

FONT_FAMILY = "DejaVu Sans"
_MEASURING_SIZE = 100
_font_lock = threading.Lock()


def font_file(bold: bool = False) -> Path:
    """The font comes with Matplotlib, so it is the same on every machine."""
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' if bold else ''}.ttf")


def text_width(text: str, size: float, bold: bool = False) -> float:
    """In points, like ``size``."""
    return size * sum(_advance(character, bold) for character in text)


def shortened(text: str, most: int) -> str:
    """On one line, and no longer than so many characters."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


@functools.cache
def _advance(character: str, bold: bool) -> float:
    with _font_lock:  # Two threads in one FreeType face corrupt the heap.
        font = _font(bold)
        if not font.get_char_index(ord(character)):
            return 1.2
        return float(font.load_char(ord(character)).linearHoriAdvance) / 65536 / _MEASURING_SIZE


@functools.cache
def _font(bold: bool) -> Any:
    from matplotlib.ft2font import FT2Font

    font = FT2Font(str(font_file(bold)))
    font.set_size(_MEASURING_SIZE, 72)
    return font
