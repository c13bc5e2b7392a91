"""The ``scopes:`` section."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence
from typing import Any

from ..syntax.sections import Scope, scope_from
from .document import Document


def write_scopes(document: Document, scopes: Sequence[Scope]) -> Document:
    """Make the section say this, and touch only what differs."""
    old = [scope_from(data) for data in _written(document)]
    changes = difflib.SequenceMatcher(None, old, list(scopes), autojunk=False).get_opcodes()
    for kind, first, last, new_first, new_last in reversed(changes):
        new = scopes[new_first:new_last]
        if kind == "equal":
            continue
        if first == len(old):
            document = document.append(("scopes",), *map(_as_data, new))
        elif first == last:
            both = [*map(_as_data, new), document.get("scopes", first)]
            document = document.replace_items(("scopes",), {first: both})
        elif len(new) == last - first and all(old[first:last]):
            for index, scope in enumerate(new, first):
                document = document.put_all(("scopes", index), _as_data(scope))
                document = document if scope.against else document.drop(("scopes", index, "against"))
        else:
            items = {i: list(map(_as_data, new if i == first else [])) for i in range(first, last)}
            document = document.replace_items(("scopes",), items)
    return document


def without_signals(document: Document, is_gone: Callable[[str], bool]) -> Document:
    """A scope goes with its last signal, or with the one that it is drawn against."""
    for index, data in reversed(list(enumerate(_written(document)))):
        if scope := scope_from(data):
            gone = {number: () for number, name in enumerate(scope.signals) if is_gone(name)}
            if len(gone) == len(scope.signals) or (scope.against and is_gone(scope.against)):
                document = document.drop(("scopes", index))
            else:
                document = document.replace_items(("scopes", index, "signals"), gone)
    return document


def _written(document: Document) -> list[Any]:
    scopes = document.get("scopes")
    return scopes if isinstance(scopes, list) else []


def _as_data(scope: Scope) -> dict[str, Any]:
    against = {"against": scope.against} if scope.against else {}
    return {"title": scope.title, "signals": list(scope.signals), **against}
