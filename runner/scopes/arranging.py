"""Add signals to scopes and take them out, and find the signal that a wire carries."""

from __future__ import annotations

from collections.abc import Sequence

from ..graph.build import REFERENCE, Built
from ..graph.sections import Scope
from ..graph.sheet import End, Sheet, joined
from .panels import estimates_soc


def signal_on(built: Built, sheet: Sheet, source: End) -> str | None:
    """The name under which a wire's signal can be recorded, if it can.

    A filter runs its model many times per sample, so of a model's wires only those have a value that the
    filter itself puts out or takes in.
    """
    names = [joined(sheet.path, str(source))]
    outputs = [wire.target.port for wire in sheet.wires if wire.source == source and not wire.target.node]
    if sheet.path:
        owner = built.node(sheet.path)
        is_model = any(model is sheet for model in owner.models.values())
        path = sheet.path.rpartition(".")[0] if is_model else sheet.path
        measured = getattr(getattr(owner.block, "inner", owner.block), "measure", ()) if is_model else ()
        names += [joined(path, str(source))]
        names += [joined(path, "predicted" if port in measured else port) for port in outputs]
    else:
        names = [*outputs, *names]
    return next((name for name in names if name in built.signals), None)


def scope_showing(built: Built, scopes: Sequence[Scope], name: str) -> Scope | None:
    """The scope that shows this signal, under any of its names."""
    for scope in scopes:
        shown = [built.reference if other == REFERENCE else other for other in scope.signals]
        if any(other and built.signals[other] == built.signals[name] for other in shown):
            return scope
    return None


def with_signal(built: Built, scopes: Sequence[Scope], name: str, scope: int | None = None) -> list[Scope]:
    """Unless told where, an SOC joins the others, and any other signal gets a scope of its own."""
    built.find([name])
    if scope is None and estimates_soc(built, name):
        of_soc = (any(n == REFERENCE or estimates_soc(built, n) for n in other.signals) for other in scopes)
        scope = next((index for index, is_of_soc in enumerate(of_soc) if is_of_soc), None)
    if scope is None or scope >= len(scopes):
        return [*scopes, Scope(name, (name,))]
    joined_scope = Scope(scopes[scope].title, tuple(dict.fromkeys([*scopes[scope].signals, name])))
    return [*scopes[:scope], joined_scope, *scopes[scope + 1 :]]


def without_signal(scopes: Sequence[Scope], scope: int, name: str | None = None) -> list[Scope]:
    """With no name, or with its last signal, the whole scope goes."""
    if scope >= len(scopes):
        return list(scopes)
    kept = tuple(other for other in scopes[scope].signals if name not in (None, other))
    return [*scopes[:scope], *([Scope(scopes[scope].title, kept)] if kept else []), *scopes[scope + 1 :]]
