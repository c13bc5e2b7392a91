"""Which of a graph's inputs and outputs are ports, which are carried state, and what shapes they have."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.backend import jax
from ...core.block import BlockError
from ...core.declarations import Shape
from ...core.suggestions import suggest
from .graph import Axes, Graph, OnnxModel
from .operators import check_size

_BEFORE = re.compile(r"^(prev|last|initial)_|_?0$|_(in|prev)$")
_AFTER = re.compile(r"^(next|new)_|_?[n1]$|_(out|next|new)$")
_OF_TIME = re.compile("seq|time|len|step|window", re.IGNORECASE)


@dataclass(frozen=True)
class Ports:
    """The values of the mappings are the file's own names.

    Attributes:
        inputs, outputs: By port. With named features, ``inputs`` has the one input that holds them.
        carried: By the input's plain name, that input and the output that feeds it at the next step.
        rows: How many samples the input holds.
        is_time_first: Whether its axis of time comes before that of the features.
    """

    inputs: Mapping[str, str]
    outputs: Mapping[str, str]
    carried: Mapping[str, tuple[str, str]]
    shapes: Mapping[str, Shape]
    rows: int
    is_time_first: bool

    def size(self, name: str) -> int:
        return math.prod(self.shapes[name])


@functools.lru_cache(maxsize=64)
def ports_of(
    graph: Graph, features: int, carry: tuple[str, ...] | None, window: int | None, time_axis: int | None
) -> Ports:
    """From the block's settings. Raises BlockError."""
    inputs, outputs = _plain_names(graph.inputs, "input"), _plain_names(graph.outputs, "output")
    pairs = _named_alike(inputs, outputs) if carry is None else _as_stated(carry, inputs, outputs)
    carried = {name: (inputs.pop(name), outputs[source]) for name, source in pairs.items()}
    outputs = {
        port: name for port, name in outputs.items() if port not in pairs.values() or name == graph.outputs[0]
    }
    shapes = {
        name: tuple(1 if isinstance(n, str) else n for n in axes) for name, axes in graph.inputs.items()
    }
    rows, is_time_first = 1, True
    if features and len(inputs) != 1:
        advice = "Name those that are its memory under carry, as in [hn -> h0], or leave inputs out"
        raise _mistake(
            "inputs",
            f"inputs names the features of one input, but the file has {', '.join(inputs)}. {advice}",
        )
    for name in inputs.values():
        if features:
            axes = graph.inputs[name]
            shapes[name], rows, is_time_first = _as_rows(axes, features, window, time_axis, bool(carried))
        elif not carried and _open_times(graph.inputs[name]):
            raise _mistake("file", f"the file leaves the length of {name} open. Give inputs and window")
    shapes |= _output_shapes(graph, shapes)
    for name, (into, source) in carried.items():
        if math.prod(shapes[into]) != math.prod(shapes[source]):
            message = f"{pairs[name]} has the shape {list(shapes[source])}, so it cannot feed {name}"
            raise _mistake("carry", f"{message}, which has {list(shapes[into])}")
    return Ports(inputs, outputs, carried, shapes, rows, is_time_first)


def _mistake(option: str, message: str) -> BlockError:
    return BlockError([(option, message)])


def _plain_names(names: Iterable[str], kind: str) -> dict[str, str]:
    """Names that a wire can have. PyTorch writes ``input.1`` and ``23``, and Keras ``Identity:0``."""
    found: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name.removesuffix(":0")).strip("_")
        plain = plain if plain[:1].isalpha() else f"{kind}_{plain}"
        if found.setdefault(plain, name) != name:
            raise _mistake(
                "file", f"the {kind}s '{found[plain]}' and '{name}' would both be the port {plain}"
            )
    return found


def _named_alike(inputs: Iterable[str], outputs: Iterable[str]) -> dict[str, str]:
    """Such as h0 and hn, or state_in and state_out. The first input is always a signal."""
    sources = {_AFTER.sub("", name, 1): name for name in outputs if _AFTER.search(name)}
    stems = {name: _BEFORE.sub("", name, 1) for name in list(inputs)[1:]}
    return {name: sources[stem] for name, stem in stems.items() if stem in sources}


def _as_stated(carry: Sequence[str], inputs: Mapping[str, str], outputs: Mapping[str, str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in carry:
        source, arrow, into = (part.strip() for part in text.partition("->"))
        if not arrow:
            raise _mistake("carry", f"write each entry of carry as OUTPUT -> INPUT, not '{text}'")
        for name, kind, known in ((source, "output", outputs), (into, "input", inputs)):
            if name not in known:
                raise _mistake("carry", f"the file has no {kind} '{name}'. {suggest(name, known)}")
        if pairs.setdefault(into, source) != source:
            raise _mistake("carry", f"carry feeds {into} twice")
    if len(pairs) == len(inputs):
        raise _mistake("carry", "carry leaves the network no input for a signal")
    return pairs


def _open_times(axes: Axes) -> list[int]:
    """The open axes that are not the batch. An unnamed first one is taken to be the batch."""
    named = {
        axis: size for axis, size in enumerate(axes) if isinstance(size, str) and "batch" not in size.lower()
    }
    return [axis for axis, name in named.items() if axis or _OF_TIME.search(name)]


def _as_rows(
    axes: Axes, features: int, window: int | None, time_axis: int | None, has_memory: bool
) -> tuple[Shape, int, bool]:
    """The input's shape, its rows of time, and whether their axis comes before that of the features."""
    about = f"the file's input has the shape [{', '.join(map(str, axes))}]"
    across = [axis for axis, size in enumerate(axes) if size == features and axis != time_axis]
    if not across and (axes or features > 1):
        raise _mistake("inputs", f"inputs names {features}, but {about}")
    long = [
        axis
        for axis, size in enumerate(axes)
        if isinstance(size, int) and size > 1 and axis not in across[-1:]
    ]
    times = [time_axis] if time_axis is not None else long or _open_times(axes)
    is_clear = len(times) < 2 and set(long) <= set(times) and (features == 1 or len(across) == 1)
    if not is_clear or (times and times[0] >= len(axes)) or (window and window > 1 and not times):
        raise _mistake(
            "time_axis",
            f"{about}. Its batch must be 1 or open, and time_axis says which axis is time, from 0",
        )
    rows = axes[times[0]] if times else 1
    if isinstance(rows, str) and not (window or has_memory):
        raise _mistake("window", f"{about}. Say with window how many samples the network was trained on")
    if isinstance(rows, int) and window not in (None, rows):
        raise _mistake("window", f"window is {window}, but {about}")
    rows = rows if isinstance(rows, int) else window or 1
    if rows > 1 and has_memory:
        advice = "Export it for one sample, since carried state would meet each sample again"
        raise _mistake("file", f"{about}, which is a window of {rows}. {advice}")
    shape = tuple(rows if [axis] == times else 1 if isinstance(n, str) else n for axis, n in enumerate(axes))
    return shape, rows, not times or times[0] < across[-1]


def _output_shapes(graph: Graph, shapes: Mapping[str, Shape]) -> dict[str, Shape]:
    """By a run without numbers, which also finds every node that cannot run."""
    try:
        weights, inputs = (
            {name: jax.ShapeDtypeStruct(check_size(shape), np.float64) for name, shape in one.items()}
            for one in (graph.weight_shapes, shapes)
        )
        found = jax.eval_shape(lambda model, given: model(given), OnnxModel(graph, weights), inputs)
    except ValueError as error:
        raise _mistake("file", str(error)) from error
    if empty := [name for name, value in found.items() if not value.size]:
        raise _mistake("file", f"the output '{empty[0]}' is empty")
    return {name: value.shape for name, value in found.items()}
