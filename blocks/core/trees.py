"""Split a block or a state into its numbers and its structure, in JAX's order but without JAX.

A tree is a dictionary, a list, a tuple, None, or an object with ``_flatten`` and ``_unflatten``.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

Structure = tuple[Any, Any, tuple[Any, ...]] | None
"""A node's type, what is fixed in it, and its children's structures. A leaf has None."""


def flatten(tree: Any) -> tuple[list[Any], Structure]:
    """The leaves, and all else. The structure can be hashed, and its ``repr`` is the same in any process."""
    leaves: list[Any] = []

    def visit(node: Any) -> Structure:
        if (parts := _parts(node)) is None:
            leaves.append(node)
            return None
        return dict if isinstance(node, dict) else type(node), parts[1], tuple(map(visit, parts[0]))

    return leaves, visit(tree)


def leaves_of(tree: Any) -> Iterator[Any]:
    if (parts := _parts(tree)) is None:
        yield tree
    else:
        for child in parts[0]:
            yield from leaves_of(child)


def unflatten(structure: Structure, leaves: Iterable[Any]) -> Any:
    """The tree of this structure that has these leaves."""
    remaining = iter(leaves)

    def build(node: Structure) -> Any:
        if node is None:
            return next(remaining)
        kind, fixed, children = node[0], node[1], [*map(build, node[2])]
        if kind is dict:
            return dict(zip(fixed, children, strict=True))
        if hasattr(kind, "_unflatten"):
            return kind._unflatten(fixed, children)
        make: Any = getattr(kind, "_make", kind)  # A named tuple has its own way.
        return None if kind is type(None) else make(children)

    return build(structure)


def _parts(node: Any) -> tuple[Iterable[Any], Any] | None:
    if isinstance(node, dict):
        keys = tuple(sorted(node))
        return map(node.__getitem__, keys), keys
    if node is None or isinstance(node, list | tuple):
        return node or (), None
    return node._flatten() if hasattr(type(node), "_unflatten") else None
