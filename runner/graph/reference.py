"""The block reference, derived from what the blocks declare."""

from __future__ import annotations

import inspect
from typing import Any

from ...blocks.core.block import BLOCK_TYPES, FAMILIES, Block, family_of, is_in_library
from ...blocks.core.declarations import (
    REQUIRED,
    SAME,
    Input,
    Option,
    Output,
    Parameter,
    RandomState,
    Setting,
    State,
    named_by,
)

COLUMNS = ("", "name", "unit", "default", "notes")


def by_family() -> dict[str, list[type[Block]]]:
    """The block types of each family that has any."""
    families: dict[str, list[type[Block]]] = {family: [] for family in FAMILIES}
    for _, kind in sorted(BLOCK_TYPES.items()):
        families.setdefault(family_of(kind), []).append(kind)
    return {family: members for family, members in families.items() if members}


def describe(kind: type[Block]) -> tuple[str, str]:
    """The block's equation, and the rest of what it and its bases say."""
    equation, _, rest = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")
    shared = [inspect.cleandoc(base.__doc__ or "").partition("\n\n")[2] for base in kind.__mro__[1:-2]]
    return "; ".join(equation.splitlines()), "\n\n".join(filter(None, [rest, *shared]))


def entries(kind: type[Block]) -> list[list[str]]:
    """A row for each parameter, port and state."""
    rows = []
    for role, declaration in (("parameter", Option), ("input", Input), ("output", Output), ("state", State)):
        for name, item in kind.declared(declaration).items():
            if not isinstance(item, RandomState):
                unit = {None: "", "1": "", SAME: "as wired"}.get(
                    getattr(item, "unit", None), getattr(item, "unit", "")
                )
                shown = "state, output" if getattr(item, "output", False) else role
                rows.append(
                    [shown, name, unit, _default(item), " ".join(filter(None, [item.doc, *_limits(item)]))]
                )
    return rows


def as_markdown() -> str:
    """The reference page, for the library's blocks."""
    lines = [
        "# Block reference",
        "",
        "Made by `cellwire blocks --markdown`. A wire may drive any numeric parameter. One to a starting "
        "value, such as `soc0`, sets it at the first sample.",
    ]
    for family, members in by_family().items():
        shipped = [] if family == "legacy" else list(filter(is_in_library, members))
        lines += ["", f"## {family.capitalize()}"] if shipped else []
        for kind in shipped:
            equation, text = describe(kind)
            lines += [
                "",
                f"### `{kind.type_name}`",
                "",
                *(f"    {part.strip()}" for part in equation.split("; ")),
            ]
            lines += ["", _escaped(text)] if text else []
            lines += ["", f"| {' | '.join(COLUMNS)} |", "|---" * len(COLUMNS) + "|"]
            for role, name, *rest in entries(kind):
                lines.append(f"| {role} | `{name}` | {' | '.join(map(_escaped, rest))} |")
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return text.replace("|", "\\|").replace("*", "\\*")


def _default(item: Any) -> str:
    value = (
        item.default
        if isinstance(item, Option)
        else named_by(item.initial) or item.initial
        if isinstance(item, State)
        else None
    )
    if value is None or value == ():
        return "optional" if getattr(item, "optional", False) else ""
    if isinstance(value, tuple):
        return _as_written(value[0]) if len(value) == 1 else f"[{', '.join(map(_as_written, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "required" if value is REQUIRED else _as_written(value)


def _as_written(value: Any) -> str:
    """In quotes where YAML would take it for something else."""
    if isinstance(value, str) and not value[:1].isalpha():
        return f'"{value}"'
    return f"{value:g}" if isinstance(value, float) else str(value)


def _limits(item: Any) -> list[str]:
    notes = []
    if isinstance(item, Parameter | Setting):
        bounds = {"above": getattr(item, "above", None), "at least": item.low, "at most": item.high}
        stated = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        notes += [f"{' and '.join(stated).capitalize()}."] if stated else []
    if isinstance(item, Setting) and item.choices:
        notes.append(f"One of {', '.join(map(_as_written, item.choices))}.")
    if isinstance(item, Parameter) and item.over and "*" not in item.over:
        notes.append(f"May be a table over {', '.join(item.over)}.")
    if isinstance(item, Option) and item.needs:
        notes.append(f"It acts only with {item.needs}.")
    if isinstance(item, State) and item.std:
        notes.append(f"A filter assumes a deviation of {item.std:g}, growing by {item.noise:g} per √s.")
    return notes
