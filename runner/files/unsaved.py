"""Texts that stand in for files, so that a diagram can be checked and run before it is saved."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_texts: ContextVar[Mapping[Path, str] | None] = ContextVar("unsaved_texts", default=None)


@contextmanager
def unsaved(texts: Mapping[Path, str] | None) -> Iterator[None]:
    """On this thread, these diagram files exist and hold these texts. Paths are as ``real_path`` gives."""
    token = _texts.set(texts)
    try:
        yield
    finally:
        _texts.reset(token)


def unsaved_text(path: Path) -> str | None:
    texts = _texts.get()
    return texts.get(real_path(path)) if texts and "\0" not in str(path) else None


def real_path(path: Path) -> Path:
    """One name for a file, however it was reached, and whether or not it exists."""
    return Path(os.path.realpath(path))
