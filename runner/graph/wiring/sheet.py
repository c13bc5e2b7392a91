"""A diagram as a user sees it: nodes, ports and wires, with sub-diagrams not yet dissolved."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cellwire.blocks.core.block import RESERVED_NAMES, Block
from cellwire.blocks.core.declarations import Input, Option, Shape, shape_of
from cellwire.blocks.filters.model_filter import ModelFilter
from cellwire.blocks.systems.containers import unwrapped

from ...errors import Place, Target
from ..syntax.sections import Sections
from .values import DiagramParameter, Given, Names

YIELDING_KEYS = ("for_each", "enabled", "bypass")
"""These keys say how a node runs. They yield to a parameter of the same name, which may be older."""
NODE_KEYS = (*RESERVED_NAMES, *YIELDING_KEYS)
PASSED_ON = "inputs."
"""The prefix of the port through which a sub-diagram's bus passes on one of its inputs."""


@dataclass(frozen=True)
class End:
    """One end of a wire. ``node`` is None for the sheet's own inputs and outputs."""

    node: str | None
    port: str

    def __str__(self) -> str:
        return f"{self.node}.{self.port}" if self.node else self.port


@dataclass(frozen=True)
class Wire:
    """``written`` has both ends as the file names them, and an output as ``output-NAME``.

    One that found its port by name is written as it would be in full, and ``bus`` is its source in the file.
    """

    source: End
    target: End
    place: Place
    written: tuple[str, str]
    bus: str | None = None


@dataclass(frozen=True)
class Signal:
    """A signal: its own name (``block.port``, or an input's), its unit if known, and its shape.

    Attributes:
        elements: The names of its elements, if they have any. None for an input whose source is not known.
    """

    source: str
    unit: str | None
    shape: Shape
    elements: tuple[str, ...] | None = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)


Maker = Callable[[Mapping[str, Signal], bool], Block]
"""Gives the block for the signals that arrive at its ports. Only the final call checks and completes it."""


@dataclass
class Node:
    """An entry under ``blocks:``.

    Attributes:
        kind: The block's type, or the sub-diagram's name.
        block: What runs. None for a sub-diagram that is dissolved into its parent, or after a mistake.
        inner: The sub-diagram.
        models: The diagrams that the block runs itself, by parameter.
        has_copies: Whether it has ``for_each``.
        passes: For a node that is switched off or bypassed, the input that stands in for each output left.
        only_if_used: Whether it is switched off unless a wire or a declared bus has a signal of it.
        maker: For a block that depends on its wires, of which ``block`` is then only a first form.
        given: The parameters as they were written.
        formulas: For a node in a model, the parameters that follow from the model's.
    """

    name: str
    kind: str
    place: Place
    block: Block | None = None
    block_type: type[Block] | None = None
    inner: Sheet | None = None
    models: dict[str, Sheet] = field(default_factory=dict)
    period: Any = None
    has_copies: bool = False
    passes: dict[str, str] | None = None
    only_if_used: bool = False
    maker: Maker | None = None
    given: dict[str, Given] = field(default_factory=dict)
    formulas: dict[str, Any] = field(default_factory=dict)
    _outputs: tuple[Block, list[str]] | None = field(default=None, repr=False, compare=False)

    @property
    def is_dissolved(self) -> bool:
        """Whether it is a sub-diagram whose blocks run among its parent's."""
        return self.inner is not None and self.period is None and not self.has_copies

    def input_names(self) -> list[str] | None:
        """None if a mistake keeps them from being known."""
        if self.inner:
            return list(self.inner.inputs)
        return list(self.block.input_ports()) if self.block else self._declared("input_ports")

    def output_names(self) -> list[str] | None:
        """None if a mistake keeps them from being known."""
        if self.inner:
            return list(self.inner.sections.outputs)
        if not self.block:
            return self._declared("output_ports")
        # A filter works its ports out from its whole model, and each wire asks for them.
        if self._outputs is None or self._outputs[0] is not self.block:
            self._outputs = self.block, list(self.block.output_ports())
        return list(self._outputs[1])

    def _declared(self, method: str) -> list[str] | None:
        kind = self.block_type
        if kind is None or any(
            getattr(kind, name) is not getattr(Block, name) for name in (method, "states")
        ):
            return None
        return list(getattr(object.__new__(kind), method)())


@dataclass
class Sheet:
    """One diagram file in use.

    Attributes:
        path: How ``--set`` and messages reach it from the top, as in ``ekf.model``.
        wires: Those to the sheet's outputs included.
        loose_wires: Those with a mistake, at a block that has one, or from one that is off. Their ports may
            not exist.
        buses: The members of each bus that the file declares.
        signals: What each wire carries, by its source, once units and sizes have been worked out.
        inferred: The sheet's path among the blocks that it runs with, and their signals under every name.
        layers: The files that are based on this one and were named in its place, the outermost first.
    """

    name: str
    path: str
    file: Path | None
    sections: Sections
    names: Names
    parameters: dict[str, DiagramParameter] = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    wires: list[Wire] = field(default_factory=list)
    loose_wires: list[Wire] = field(default_factory=list)
    buses: dict[str, dict[str, End]] = field(default_factory=dict)
    signals: dict[End, Signal] = field(default_factory=dict)
    inferred: tuple[str, Mapping[str, Signal]] = field(default_factory=lambda: ("", {}))
    layers: list[Path | None] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.sections.title or self.name

    @property
    def inputs(self) -> dict[str, Input]:
        return {name: entry.value for name, entry in self.sections.inputs.items()}

    def signal_from(self, source: End) -> Signal | None:
        """What a wire from there carries or would carry, if that is known."""
        if source in self.signals:
            return self.signals[source]
        if port := None if source.node else self.inputs.get(source.port):
            return Signal(source.port, port.unit, shape_of(port.size or 1))
        return self.inferred[1].get(joined(self.inferred[0], str(source)))

    def about(self, block: str, key: str | None = None) -> Target:
        """A block on this sheet, or one of its parameters, as the target of a problem."""
        return Target("parameter" if key else "block", self.path, joined(block, key))


def has_setting(sheet: Sheet, key: str) -> bool:
    """Whether ``--set`` can reach something of this name."""
    head, _, rest = key.partition(".")
    if not (node := sheet.nodes.get(head)) or not rest:
        return key in sheet.names.given or (head in sheet.inputs and rest == "size")
    if rest in NODE_KEYS:
        return True
    if node.inner:
        return has_setting(node.inner, rest)
    option, _, within = rest.partition(".")
    if within and option in node.models:
        return has_setting(node.models[option], within)
    block = unwrapped(node.block) if node.block else None
    if within and isinstance(block, ModelFilter):
        return option in block.declared(Option) and not any(block.space.unmatched({within: None}))
    return node.block_type is not None and option in node.block_type.declared(Option)


def joined(*parts: str | None) -> str:
    """A dotted path from the parts that there are."""
    return ".".join(part for part in parts if part)


def sheets_in(sheet: Sheet) -> Iterator[Sheet]:
    """A sheet, and all the sub-diagrams and models under it."""
    yield sheet
    for node in sheet.nodes.values():
        for inner in filter(None, (node.inner, *node.models.values())):
            yield from sheets_in(inner)
