"""How a block's parameter follows from its diagram's, so that a filter can estimate the latter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax

from .expression import parse


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Formula:
    """An expression with its arguments. One with a ``name`` is a parameter of the model itself."""

    arguments: dict[str, Any]
    text: str = field(default="x", metadata={"static": True})
    name: str | None = field(default=None, metadata={"static": True})


def resolve(tree: Any, changes: Mapping[str, Any]) -> Any:
    """The value of a formula, or of a list that holds some, with named parameters changed."""
    if isinstance(tree, list):
        return [resolve(item, changes) for item in tree]
    if not isinstance(tree, Formula):
        return tree
    if tree.name and tree.name in changes:
        return changes[tree.name]
    return parse(tree.text).evaluate({key: resolve(item, changes) for key, item in tree.arguments.items()})


def names_in(tree: Any) -> set[str]:
    """The named parameters on which a value depends."""
    if isinstance(tree, list):
        return set().union(*map(names_in, tree))
    if not isinstance(tree, Formula):
        return set()
    return names_in(list(tree.arguments.values())) | ({tree.name} if tree.name else set())


def passes_on(tree: Any) -> set[str]:
    """The named parameters whose value the formula has unchanged."""
    if not isinstance(tree, Formula):
        return set()
    inner = passes_on(next(iter(tree.arguments.values()))) if parse(tree.text).is_name else set()
    return inner | ({tree.name} if tree.name else set())
