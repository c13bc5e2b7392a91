"""The fixed C text that surrounds a diagram's code. It is in files named ``template_*``."""

from __future__ import annotations

import string
from pathlib import Path


def fill(beside: str, name: str, **values: object) -> str:
    """The template of this name that lies beside a module's file, with its blanks filled."""
    text = Path(beside).with_name(f"template_{name}").read_text(encoding="ascii")
    return string.Template(text).substitute(values)


def c_string(text: str) -> str:
    """A C string literal that holds this text in UTF-8."""
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'
