"""How large a diagram may be. It is refused before the work of making it is done."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellwire.blocks.core.block import Block
from cellwire.blocks.systems.containers import Container
from cellwire.blocks.systems.for_each import ForEach

from ...errors import CellwireError
from ...files.shipped import find_file, is_shipped, shipped_diagrams
from ..syntax.diagram import Diagram, read_diagram

MAX_BLOCKS = 20_000
MAX_NESTING = 20
MAX_COPIES = 100_000
MAX_COPIES_IN_ALL = 1_000_000


def check_blocks(count: int) -> None:
    if count > MAX_BLOCKS:
        raise ValueError(f"a diagram may have at most {MAX_BLOCKS:,} blocks, with its sub-diagrams")


def check_copies(count: int) -> None:
    if count > MAX_COPIES_IN_ALL:
        raise ValueError(
            f"that makes {count:,} copies, and a diagram may have at most {MAX_COPIES_IN_ALL:,} in all. "
            "Copies within copies multiply"
        )


def copies_within(block: Block) -> int:
    """How many copies run in a block, at any depth."""
    inside = sum(map(copies_within, block.children().values())) if isinstance(block, Container) else 0
    return block.count * max(inside, 1) if isinstance(block, ForEach) else inside


def written_blocks(diagram: Diagram) -> int:
    """The blocks in a user's file and in the files that it names. Each file is counted through only once."""
    known: dict[Any, int] = {}

    def count(data: Any, folder: Path, depth: int) -> int:
        if isinstance(data, str) and depth < 3 * MAX_NESTING:
            with suppress(CellwireError, OSError):  # The build reports it.
                if not is_shipped(file := find_file(data, "diagram", shipped_diagrams(), folder)):
                    if (key := file.resolve()) not in known:
                        known[key] = 0
                        known[key] = count(read_diagram(file).data, file.parent, depth + 1)
                    return known[key]
        if not isinstance(data, Mapping) or depth >= 3 * MAX_NESTING:
            return 0
        own = list(data["blocks"].values()) if isinstance(data.get("blocks"), Mapping) else []
        inner: list[Any] = [entry for entry in own if isinstance(entry, Mapping)]
        inner += [data.get(key) for key in ("diagram", "model", "based_on")]
        return len(own) + sum(count(item, folder, depth + 1) for item in inner)

    return count(diagram.data, diagram.path.parent if diagram.path else Path(), 0)
