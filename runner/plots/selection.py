"""Add signals to scopes and take them out, and find the signal that a wire carries."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from ...blocks.systems.containers import unwrapped
from ..drawing.page import inner_sheets
from ..graph.build import REFERENCE, Built
from ..graph.syntax.sections import Scope
from ..graph.wiring.sheet import End, Sheet, joined
from .panels import estimates_soc


def signal_on(built: Built, sheet: Sheet, source: End) -> str | None:
    """The name under which a wire's signal can be recorded, if it can.

    A filter runs its model many times per sample, so of a model's wires only those have a value that the
    filter itself puts out or takes in.
    """
    targets = [wire.target for wire in sheet.wires if wire.source == source]
    outputs = [end.port for end in targets if not end.node]
    own = [str(source)]
    if not source.node and source.port in sheet.sections.outputs:
        own = [str(end) for end in targets if end.node]  # The output of the same name hides this input.
    if not sheet.path:
        return next((name for name in (*outputs, *own) if name in built.signals), None)
    # The filter's names for what is in its model leave out the word "model".
    models = [inner.path for inner, is_model in inner_sheets(built.sheet) if is_model]
    model = next((path for path in models if f"{sheet.path}.".startswith(f"{path}.")), None)
    prefix = model.rpartition(".")[0] + sheet.path.removeprefix(model) if model else sheet.path
    if model == sheet.path:
        block = built.node(model).block
        measured = tuple(getattr(block and unwrapped(block), "measure", ()))
        outputs = ["predicted" if port in measured else port for port in outputs]
    return next((name for end in (*own, *outputs) if (name := joined(prefix, end)) in built.signals), None)


def scope_showing(built: Built, scopes: Sequence[Scope], name: str) -> Scope | None:
    """The scope that shows this signal, under any of its names."""
    for scope in scopes:
        shown = [built.reference if other == REFERENCE else other for other in scope.signals]
        if any(built.signals.get(other or "") == built.signals[name] for other in shown):
            return scope
    return None


def with_signal(built: Built, scopes: Sequence[Scope], name: str, scope: int | None = None) -> list[Scope]:
    """Unless told where, an SOC joins the others, and any other signal gets a scope of its own."""
    built.find([name])
    if scope is None and estimates_soc(built, name):
        shown = (() if other.against else other.signals for other in scopes)
        of_soc = (any(n == REFERENCE or estimates_soc(built, n) for n in names) for names in shown)
        scope = next((index for index, is_of_soc in enumerate(of_soc) if is_of_soc), None)
    if scope is None or scope >= len(scopes):
        return [*scopes, Scope(name, (name,))]
    joined_scope = replace(scopes[scope], signals=tuple(dict.fromkeys([*scopes[scope].signals, name])))
    return [*scopes[:scope], joined_scope, *scopes[scope + 1 :]]


def without_signal(scopes: Sequence[Scope], scope: int, name: str | None = None) -> list[Scope]:
    """With no name, or with its last signal, the whole scope goes."""
    if scope >= len(scopes):
        return list(scopes)
    kept = tuple(other for other in scopes[scope].signals if name not in (None, other))
    return [*scopes[:scope], *([replace(scopes[scope], signals=kept)] if kept else []), *scopes[scope + 1 :]]


def with_xy_scope(scopes: Sequence[Scope], scope: int, against: str) -> list[Scope]:
    """A further scope, with one's signals against another signal in place of time."""
    signals = tuple(name for name in scopes[scope].signals if name != against) or (against,)
    return [*scopes, Scope(f"{scopes[scope].title} against {against}", signals, against=against)]


def with_only(scopes: Sequence[Scope], signals: Collection[str]) -> list[Scope]:
    """As much of the scopes as these signals, and the reference, can show."""
    known = {*signals, REFERENCE, None}
    kept = (replace(s, signals=tuple(n for n in s.signals if n in known)) for s in scopes)
    return [scope for scope in kept if scope.signals and scope.against in known]
