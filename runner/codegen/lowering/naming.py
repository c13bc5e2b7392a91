"""Name a traced operation after what its line in a block's source assigns to."""

from __future__ import annotations

import ast
import functools
import linecache
from pathlib import Path
from typing import Any

import jax

from cellwire import blocks

_MACHINERY = [Path(blocks.__file__).parent / name for name in ("core", "formulas", "systems")]
_PASSED_OVER = tuple(map(str, [Path(jax.__file__).parent, *_MACHINERY]))
_RUNNER = str(Path(__file__).parents[2])


def name_of(equation: Any) -> str:
    """Such as ``covariance``. Nothing if no block's line gives it a name."""
    for frame in getattr(equation.source_info.traceback, "frames", ()):
        if frame.file_name.startswith(_RUNNER) or frame.function_name == "step_block":
            break
        if not frame.file_name.startswith(_PASSED_OVER):
            function = frame.function_name.rpartition(".")[2]
            if name := _assigned(frame.file_name).get(frame.line_num) or function.isidentifier() * function:
                return "" if name == "step" else str(name)
    return ""


@functools.lru_cache(maxsize=256)
def _assigned(file: str) -> dict[int, str]:
    try:
        tree = ast.parse("".join(linecache.getlines(file)))
    except SyntaxError:  # The file has been edited since it was imported.
        return {}
    names: dict[int, str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign | ast.AugAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name):
                names |= dict.fromkeys(range(node.lineno, (node.end_lineno or 0) + 1), target.id)
    return names
