"""Lay statements out as lines, and let arrays whose lives do not overlap share working memory."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ..identifiers import comment

WIDTH = 110
_INDENT = "    "
_COPY = re.compile(r"for \(.*\) \{ (?P<new>\w+)\[(\w)\] = (?P<old>\w+)\[\2\]; \}")


@dataclass(eq=False)
class Array:
    """The declaration of a working array. Its place is chosen last."""

    name: str
    kind: str
    size: int
    offset: int = 0


@dataclass(eq=False)
class Compound:
    """A statement with a body, and the arrays to be declared before it."""

    header: str
    body: list[Statement]
    before: list[Array] = field(default_factory=list)
    is_unrolled: bool = False


Statement = str | Array | Compound
_Line = tuple[int, str | Array]


def lay_out(statements: Sequence[Statement]) -> tuple[list[str], dict[str, int]]:
    """A function's body, and how many elements of each type its working memory has."""
    lines = list(_flattened(statements, 1))
    lines = _without_needless_copies(lines)
    sizes = _place_arrays(lines)
    texts = [f"{_INDENT}{kind} {_work(kind)}[{size}];" for kind, size in sizes.items()]
    if texts:
        texts.insert(
            0, f"{_INDENT}/* Working memory. Arrays that are not in use at the same time share it. */"
        )
    for depth, line in lines:
        if isinstance(line, Array):
            place = f"&{_work(line.kind)}[{line.offset}]"
            line = f"{line.kind} *const {line.name} = {place}; /* [{line.size}] */"
        if line.startswith("/*") and texts and not texts[-1].endswith("{"):
            texts.append("")
        texts += wrapped(line, depth)
    return texts, sizes


def wrapped(line: str, depth: int, hanging: int = 1) -> list[str]:
    first, rest = _INDENT * depth, _INDENT * (depth + hanging)
    if len(first + line) <= WIDTH:
        return [first + line]
    # Break between terms, never inside a subscript.
    whole = re.sub(r"\[[^\[\]]*\]", lambda match: match[0].replace(" ", "\0"), line)
    parts = textwrap.wrap(
        whole,
        WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [part.replace("\0", " ") for part in parts]


def listed(texts: Iterable[str], depth: int) -> list[str]:
    """The lines of an initialiser."""
    indent = _INDENT * depth
    return textwrap.wrap(
        ", ".join(texts) + ",", WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def struct_members(members: Iterable[tuple[str, str, tuple[int, ...], str]]) -> str:
    """From each one's type, name, shape and comment."""
    lines = []
    for kind, name, shape, remark in members:
        size = f"[{' * '.join(str(n) for n in shape if n != 1) or 1}]" if shape else ""
        lines += wrapped(f"{kind} {name}{size};" + (f" /* {comment(remark)} */" if remark else ""), 1)
    return "\n".join(lines) or "    char unused; /* C has no empty struct. */"


def _work(kind: str) -> str:
    return "work" if kind == "real" else f"work_{kind.removesuffix('_t')}"


def _flattened(statements: Sequence[Statement], depth: int) -> Iterator[_Line]:
    for number, statement in enumerate(statements):
        if not isinstance(statement, Compound):
            yield depth, statement
            continue
        yield from ((depth, array) for array in statement.before)
        yield (
            depth,
            f"{'} ' if _goes_on(statement) else 'UNROLLED ' * statement.is_unrolled}{statement.header} {{",
        )
        yield from _flattened(statement.body, depth + 1)
        if number + 1 == len(statements) or not _goes_on(statements[number + 1]):
            yield depth, "}"


def _goes_on(statement: Statement) -> bool:
    return isinstance(statement, Compound) and statement.header.startswith("else")


def _without_needless_copies(lines: list[_Line]) -> list[_Line]:
    """An array that starts as a copy of one that is never read again takes that one's place."""
    for number in range(len(lines) - 3, 0, -1):
        (depth, new), (_, loop), (_, statement) = lines[number - 1 : number + 2]
        if not (
            isinstance(new, Array) and (copy := _COPY.fullmatch(f"{loop} {statement} {lines[number + 2][1]}"))
        ):
            continue
        alike = (
            line.name for d, line in lines if d == depth and isinstance(line, Array) and line.size == new.size
        )
        if copy["new"] != new.name or copy["old"] not in alike:
            continue
        later = lines[number + 3 :]
        if not any(re.search(rf"\b{copy['old']}\b", str(line)) for _, line in later):
            name = re.compile(rf"\b{new.name}\b")
            lines[number - 1 :] = [
                (d, name.sub(copy["old"], x) if isinstance(x, str) else x) for d, x in later
            ]
    return lines


def _place_arrays(lines: list[_Line]) -> dict[str, int]:
    last_use = {
        word: number
        for number, (_, line) in enumerate(lines)
        if isinstance(line, str)
        for word in re.findall(r"(\w+)\[", line)
    }
    lives = {}
    for first, (depth, array) in enumerate(lines):
        if isinstance(array, Array):
            last = last_use.get(array.name, first)
            # An array that is used inside a loop is needed until that loop ends.
            while lines[last][0] > depth or str(lines[last][1]).endswith("{"):
                last += 1
            lives[array] = first, last
    sizes: dict[str, int] = {}
    placed: list[Array] = []
    for array in sorted(lives, key=lambda array: -array.size):
        first, last = lives[array]
        rivals = [a for a in placed if a.kind == array.kind and lives[a][0] <= last and first <= lives[a][1]]
        for rival in sorted(rivals, key=lambda rival: rival.offset):
            if rival.offset < array.offset + array.size:
                array.offset = max(array.offset, rival.offset + rival.size)
        placed.append(array)
        sizes[array.kind] = max(sizes.get(array.kind, 0), array.offset + array.size)
    return sizes
