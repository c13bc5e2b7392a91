"""The fixed C text that surrounds a diagram's code. It is in the ``template_*`` files beside this one."""

from __future__ import annotations

import string
from importlib import resources


def fill(name: str, **values: object) -> str:
    text = resources.files(__package__).joinpath(f"template_{name}").read_text(encoding="ascii")
    return string.Template(text).substitute(values)


def c_string(text: str) -> str:
    """A C string literal that holds this text in UTF-8."""
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'
