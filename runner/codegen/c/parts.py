"""Cut a long function's statements into parts. A compiler's time on one function outgrows its length."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from .layout import Array, Compound, Statement

_MOST_WHOLE, _PART = 1000, 200
"""The statements up to which a function stays whole, and the lines in each part of a longer one."""
_MOST_ON_STACK = 4096
_NAME = re.compile(r"\bv\d+\b")
_DECLARATION = re.compile(r"(?:const )?(\w+) (v\d+)( = .*|;)")

_Line = str | Array


def cut_into_parts(statements: Sequence[Statement]) -> tuple[list[str], list[str]]:
    """The members of a frame ``f``, which holds what the parts share, and the text of each part."""
    groups = [lines for statement in statements if (lines := list(_lines(statement)))]
    longest = _PART if len(groups) > _MOST_WHOLE else math.inf
    parts: list[list[_Line]] = [[]]
    for lines in groups:
        if len(parts[-1]) > longest and not str(lines[0]).startswith("else"):
            parts.append([])
        parts[-1] += lines
    first_part: dict[str, int] = {}
    shared: set[str] = set()
    for number, part in enumerate(parts):
        on_stack = 0
        for line in part:
            names = [line.name] if isinstance(line, Array) else _NAME.findall(line)
            shared.update(name for name in names if first_part.setdefault(name, number) != number)
            if isinstance(line, Array):
                if on_stack + line.size > _MOST_ON_STACK:
                    shared.add(line.name)
                else:
                    on_stack += line.size
    members: list[str] = []

    def written(line: _Line) -> str:
        if isinstance(line, Array):
            declaration = f"{line.kind} {line.name}[{max(line.size, 1)}];"
            if line.name not in shared:
                return declaration
            members.append(declaration)
            return ""
        if (found := _DECLARATION.fullmatch(line)) and found[2] in shared:
            members.append(f"{found[1]} {found[2]};")
            line = found[2] + found[3]
        return _NAME.sub(lambda name: f"f->{name[0]}" if name[0] in shared else name[0], line)

    texts = ["\n".join(map(written, part)) for part in parts]
    return members, texts


def _lines(statement: Statement) -> Iterator[_Line]:
    if isinstance(statement, Compound):
        yield from statement.before
        yield f"{statement.header} {{"
        for inner in statement.body:
            yield from _lines(inner)
        yield "}"
    elif isinstance(statement, Array) or not statement.startswith("/*"):
        yield statement
