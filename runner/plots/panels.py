"""What each scope shows. The window and the ``--plot`` figure both follow this."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..drawing.style import INK, MEASURED, PALETTE
from ..engine.result import Floats, Result
from ..engine.scores import is_soc
from ..graph.build import REFERENCE, Built
from ..graph.syntax.sections import Scope
from .cells import Summary, summarised

SIGMAS = 3
MOST_ELEMENTS = 12
OUTLIER_COLOURS = PALETTE[1], PALETTE[3], PALETTE[4]
_MOST_DEFAULT_SCOPES = 5
_HOLDING = ("hold", "delay", "latch", "relay", "step")
_UNIT_SYMBOLS = {"1": "", "ohm": "Ω"}


@dataclass(frozen=True)
class Trace:
    """One line.

    Attributes:
        signal: The name under which it is recorded, or ``reference``.
        element: Which of a vector's elements.
        std: The signal that gives its band.
        is_error: Whether it shows the signal minus the reference, in points.
        summary: What it shows of a vector of cells. The median has a band from the lowest to the highest.
        steps: Whether a value holds ``after`` its sample, or describes the interval ``before`` it.
    """

    label: str
    signal: str
    colour: str
    unit: str = ""
    element: int | None = None
    std: str | None = None
    is_error: bool = False
    summary: Summary | None = None
    steps: Literal["before", "after"] | None = None

    @property
    def has_band(self) -> bool:
        return bool(self.std) or self.summary == "median"

    @property
    def is_bold(self) -> bool:
        """Currents and voltages are busy, and read better as fine lines."""
        is_edge = self.summary in ("lowest", "highest")
        return self.unit not in ("A", "V", "W") and self.signal != REFERENCE and not is_edge

    def values(self, result: Result) -> Floats:
        if self.signal != REFERENCE and not self.is_error:
            return self._column(result, self.signal)
        assert result.reference is not None, "only a run with a reference has such traces"
        if self.signal == REFERENCE:
            return result.reference
        # Below empty there is no true SOC, so the scores leave those samples out too.
        return np.where(
            result.reference >= 0, 100 * (self._column(result, self.signal) - result.reference), np.nan
        )

    def band(self, result: Result) -> tuple[Floats, Floats]:
        """Its ±3σ. An error's band is round 0: a calibrated filter's error stays inside it."""
        if self.summary:
            return summarised(result[self.signal], "lowest"), summarised(result[self.signal], "highest")
        assert self.std
        half = SIGMAS * self._column(result, self.std)
        if self.is_error:
            return -100 * half, 100 * half
        return self.values(result) - half, self.values(result) + half

    def _column(self, result: Result, name: str) -> Floats:
        if self.summary:
            return summarised(result[name], self.summary)
        return result[name] if self.element is None else result[name][:, self.element]


@dataclass(frozen=True)
class Panel:
    """One plot. ``scope`` is the index of the scope that it comes from. ``against`` takes time's place."""

    title: str
    traces: tuple[Trace, ...]
    scope: int
    against: Trace | None = None

    @property
    def is_error(self) -> bool:
        return self.traces[0].is_error

    @property
    def unit(self) -> str:
        """The unit of all its traces, if they have the same. After an XY scope's title it would mislead."""
        units = {trace.unit for trace in self.traces}
        return units.pop() if len(units) == 1 and not self.against else ""

    @property
    def cells(self) -> list[Trace]:
        """A trace for each vector that has a bar for each cell."""
        return [trace for trace in self.traces if trace.summary == "median"]

    @property
    def heading(self) -> str:
        return with_unit(self.title, self.unit)

    def height_of(self, trace: Trace) -> float:
        """Higher lines cover lower ones: the reference, the others in their order, and what was measured."""
        if trace.colour in (INK, MEASURED):
            return 4.0 if trace.colour == INK else 2.0
        return 3.0 - self.traces.index(trace) / (len(self.traces) + 1)

    def legend(self, trace: Trace) -> str:
        return f"{trace.label} ({trace.unit})" if trace.unit != self.unit else trace.label


def scopes_of(built: Built) -> list[Scope]:
    """The declared scopes, or else the SOC estimates, the other outputs and the inputs.

    For a diagram with no outputs, the first output of each block stands in.
    """
    if built.scopes:
        return list(built.scopes)
    firsts = (
        f"{name}.{port}"
        for name, node in built.sheet.nodes.items()
        for port in (node.output_names() or [])[:1]
    )
    outputs = built.outputs or list(firsts)
    bands = {band_of(built, name) for name in outputs}
    names = [name for name in dict.fromkeys([*outputs, *built.inputs]) if name not in bands]
    groups: dict[str, list[str]] = {"soc": []}
    for name in names:
        unit = built.signals[name].unit
        groups.setdefault(
            "soc" if is_soc(name.rpartition(".")[2]) else name if unit in (None, "1") else unit, []
        ).append(name)
    titles = {"soc": "State of charge", "V": "Voltage", "A": "Current", "°C": "Temperature"}
    scopes = [
        Scope(titles.get(key, ", ".join(group)), tuple(group)) for key, group in groups.items() if group
    ]
    return scopes[:_MOST_DEFAULT_SCOPES]


def band_of(built: Built, name: str) -> str | None:
    """The signal that is this one's standard deviation."""
    signal = built.signals[name]
    for candidate in (f"{name}_std", f"{signal.source}_std"):
        if candidate in built.signals and built.signals[candidate].shape == signal.shape:
            return candidate
    return None


def signals_for(built: Built, scopes: Sequence[Scope]) -> list[str]:
    """What must be recorded to show these scopes."""
    names = [name for scope in scopes for name in scope.names if name != REFERENCE]
    return list(dict.fromkeys([*names, *(band for name in names if (band := band_of(built, name)))]))


def make_panels(built: Built, scopes: Sequence[Scope], has_reference: bool) -> list[Panel]:
    """A panel for each scope. With a reference, the first SOC estimates are followed by their errors."""
    colours = _Colours(built)
    panels: list[Panel] = []
    needs_errors = has_reference
    for number, scope in enumerate(scopes):
        names = [REFERENCE if _is_reference(built, name) else name for name in scope.signals]
        traces: list[Trace] = []
        for name in dict.fromkeys(name for name in names if name != REFERENCE):
            traces += _traces(built, name, colours, traces, alone=len(names) == 1)
        is_scored = needs_errors and not scope.against
        estimates = [trace for trace in traces if is_scored and estimates_soc(built, trace.signal)]
        if has_reference and (estimates or REFERENCE in names):
            traces.append(Trace("true SOC" if built.reference else "reference", REFERENCE, INK))
        if traces and (has_reference or scope.against != REFERENCE):
            panels.append(Panel(scope.title, tuple(traces), number, _axis(built, scope.against)))
        if estimates:
            errors = (dataclasses.replace(trace, unit="points", is_error=True) for trace in estimates)
            panels.append(Panel("SOC error", tuple(errors), number))
            needs_errors = False
    return panels


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def unit_symbol(unit: str | None) -> str:
    return _UNIT_SYMBOLS.get(unit or "1", unit or "")


def time_unit(duration: float) -> tuple[float, str]:
    """The unit in which a run of this length reads best, and its length in seconds."""
    return (3600.0, "h") if duration > 5 * 3600 else (1.0, "s")


def _is_reference(built: Built, name: str) -> bool:
    if name == REFERENCE or not built.reference:
        return name == REFERENCE
    return built.signals[name].source == built.signals[built.reference].source


def estimates_soc(built: Built, name: str) -> bool:
    signal = built.signals[name]
    names = [
        name,
        signal.source,
        *(out for out in built.outputs if built.signals[out].source == signal.source),
    ]
    return not signal.shape and any(is_soc(other.rpartition(".")[2]) for other in names)


def _traces(built: Built, name: str, colours: _Colours, beside: list[Trace], alone: bool) -> list[Trace]:
    signal = built.signals[name]
    unit = unit_symbol(signal.unit)
    traces: list[Trace] = []
    if _is_of_cells(built, name):
        taken = {*OUTLIER_COLOURS, *(trace.colour for trace in beside)}
        traces = [Trace(name, name, colours.choose(signal.source, taken, alone), unit, summary="median")]
        edges: dict[Summary, str] = {"lowest": OUTLIER_COLOURS[0], "highest": OUTLIER_COLOURS[1]}
        if not any(trace.summary for trace in beside):
            traces += [Trace(side, name, colour, unit, summary=side) for side, colour in edges.items()]
        return traces
    for element in range(signal.size) if signal.shape else [None]:
        colour = colours.choose(signal.source, {trace.colour for trace in (*beside, *traces)}, alone)
        label = (
            name if element is None else f"{name}[{signal.elements[element] if signal.elements else element}]"
        )
        steps = _steps(built, name)
        traces.append(Trace(label, name, colour, unit, element, band_of(built, name), steps=steps))
    return traces


def _axis(built: Built, name: str | None) -> Trace | None:
    unit = unit_symbol(built.signals[name].unit) if name and name in built.signals else ""
    return Trace(name, name, INK, unit) if name else None


def _steps(built: Built, name: str) -> Literal["before", "after"] | None:
    """A slower block holds its outputs, and a logged flow is the mean since the sample before."""
    signal = built.signals[name]
    parts = signal.source.split(".")
    if len(parts) == 1:
        return "before" if signal.unit in ("A", "W") else None
    nodes = [built.node(".".join(parts[:depth])) for depth in range(1, len(parts))]
    return "after" if any(node.period is not None or node.kind in _HOLDING for node in nodes) else None


def _is_of_cells(built: Built, name: str) -> bool:
    """Whether a vector comes from ``for_each``, is named as a pack's are, or is too long for a line each."""
    signal = built.signals[name]
    is_named = any(each.rpartition(".")[2].startswith("cell_") for each in (name, signal.source))
    has_copies = "." in signal.source and built.node(signal.source).has_copies
    return not signal.elements and signal.size > (1 if is_named or has_copies else MOST_ELEMENTS)


class _Colours:
    """A block keeps its colour from scope to scope, and what was measured is grey."""

    def __init__(self, built: Built) -> None:
        self._built = built
        self._by_block: dict[str, str] = {}
        self._next = itertools.cycle(PALETTE)

    def choose(self, source: str, taken: set[str], alone: bool) -> str:
        block = source.partition(".")[0]
        node = self._built.sheet.nodes.get(block)
        if node is None or node.kind == "sensor":
            wanted = "#52606D" if alone else MEASURED
        elif alone and self._by_block and block not in self._by_block:
            wanted = PALETTE[0]
        else:
            wanted = self._by_block.get(block) or self._by_block.setdefault(block, next(self._next))
        if wanted not in taken:
            return wanted
        free = [colour for colour in PALETTE if colour not in taken]
        return min(free, key=lambda colour: colour in self._by_block.values()) if free else next(self._next)
