"""What decides a loop's code, and the buffers in which the loop finds its numbers."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from cellwire.blocks.core.trees import Structure, flatten, unflatten

from ..result import Floats

RUNNING, STOPPED, FAULT = 0, 1, 2

Spec = tuple[tuple[int, ...], str]
"""An array's shape and type."""


@dataclass(frozen=True)
class Form:
    """A tree without its numbers."""

    structure: Structure
    specs: tuple[Spec, ...]

    @functools.cached_property
    def offsets(self) -> list[int]:
        """Where each leaf starts in a buffer of doubles, and then the buffer's size."""
        sizes = (-(-math.prod(shape) * np.dtype(dtype).itemsize // 8) for shape, dtype in self.specs)
        return [0, *itertools.accumulate(sizes)]


class Packed:
    """A system's parameters, or its state, in one buffer."""

    def __init__(self, tree: Any) -> None:
        leaves, structure = flatten(tree)
        arrays = [np.asarray(leaf, order="C") for leaf in leaves]
        self.form = Form(structure, tuple((array.shape, array.dtype.str) for array in arrays))
        padded = (array.tobytes() + bytes(-array.nbytes % 8) for array in arrays)
        self.buffer: Floats = np.frombuffer(bytearray().join([*padded, bytes(8)]))

    def leaves(self, buffer: Floats | None = None) -> list[Any]:
        """Views of the buffer."""
        memory = self.buffer if buffer is None else buffer
        places = zip(self.form.specs, self.form.offsets, strict=False)
        return [np.ndarray(shape, dtype, memory, 8 * offset) for (shape, dtype), offset in places]

    def tree(self) -> Any:
        """A copy, which later samples leave as it is."""
        return unflatten(self.form.structure, self.leaves(self.buffer.copy()))


@dataclass(frozen=True)
class Layout:
    """All that decides the compiled code.

    Attributes:
        sources: The signals that are recorded.
        own_code: A digest of what the user's own blocks do at present. It is empty if there are none.
    """

    system: Form
    state: Form
    sources: tuple[str, ...]
    own_code: str


class Loop(Protocol):
    """A layout's compiled code. Threads may share it."""

    def bind(
        self, parameters: Packed, state: Packed, samples: Floats, table: Floats
    ) -> Callable[[int], tuple[int, int]]:
        """A function that runs so many rows of ``samples``, and gives how many it kept and why it ended.

        It moves ``state`` on, and fills as many rows of ``table``. A sample that faults changes neither.
        """
