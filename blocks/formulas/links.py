"""How a block's parameter follows from its diagram's, so that a filter can estimate the latter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.backend import register_tree
from .expression import parse


@dataclass(frozen=True)
class Formula:
    """An expression with its arguments. One with a ``name`` is a parameter of the model itself."""

    arguments: dict[str, Any]
    text: str = "x"
    name: str | None = None

    def _flatten(self) -> tuple[tuple[Any], Any]:
        return (self.arguments,), (self.text, self.name)

    @classmethod
    def _unflatten(cls, fixed: Any, children: Any) -> Formula:
        return cls(children[0], *fixed)


register_tree(Formula)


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
