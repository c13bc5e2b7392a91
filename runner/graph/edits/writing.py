"""Values as YAML text, in the style of the shipped diagrams."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...files.yaml_file import parse_value, plain

_PLAIN = re.compile(r"[\w$°(./][^:#?\n\t]*(?<! )")


@dataclass(frozen=True)
class Verbatim:
    """A value to be written as its author had it. ``text`` is all that follows a key's colon."""

    text: str
    data: Any


def typed(text: str, label: str = "value") -> Any:
    """What a user typed, as ``--set`` reads it. ``1e-4`` keeps its spelling."""
    value = parse_value(text, label)
    return value if isinstance(value, str) or "#" in text else Verbatim(f" {text.strip()}", value)


def as_yaml(value: Any, in_brackets: bool = False) -> str:
    """On one line."""
    if isinstance(value, Verbatim):
        is_alike = not isinstance(value.data, str) and not re.search(r"[\n#]", value.text)
        return value.text.strip() if is_alike and value.text.strip() else as_yaml(value.data, in_brackets)
    if isinstance(value, Mapping):
        pairs = (f"{as_yaml(str(key), True)}: {as_yaml(item, True)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value := plain(value), dict):
        return as_yaml(value)
    if isinstance(value, list):
        return f"[{', '.join(as_yaml(item, True) for item in value)}]"
    if not isinstance(value, str):
        return json.dumps(value)
    is_plain = _PLAIN.fullmatch(value) and parse_value(value, "") == value
    if is_plain and not (in_brackets and re.search(r"[][{},]", value)):
        return value
    return json.dumps(value, ensure_ascii=False)


def after_colon(value: Any, indent: int | None) -> str:
    """What follows the colon of a key that is indented so far, or with None is inside brackets."""
    if indent is None:
        return f" {as_yaml(value, True)}"
    if isinstance(value, Verbatim):
        return re.sub(r"\n(?=.)", "\n" + " " * indent, value.text)
    return "" if value is None else f" {as_yaml(value)}"
