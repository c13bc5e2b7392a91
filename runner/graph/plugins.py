"""Load users' own blocks. This is the only way in which Cellwire runs a user's code."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import importlib.util
import sys
import traceback
from pathlib import Path

from ..errors import CellwireError, warn
from ..files.output import PathLike

ENTRY_POINT_GROUP = "cellwire.blocks"
_MODULE_PREFIX = "cellwire_plugin_"
loaded_files: list[Path] = []
"""The plugin files of this process, for a worker elsewhere that needs them too."""


def load_plugin(path: PathLike) -> None:
    """Run a Python file, so that the blocks it defines can be used in diagrams."""
    run_plugin(path)
    if (file := Path(path).resolve()) not in loaded_files:
        loaded_files.append(file)


def is_loadable(kind: type) -> bool:
    """Whether another process can get this block type, unlike one that was defined in a notebook."""
    return kind.__module__.startswith(("cellwire.", _MODULE_PREFIX))


def run_plugin(path: PathLike) -> None:
    """``load_plugin``, without noting the file among this process's own."""
    file = Path(path).resolve()
    name = f"{_MODULE_PREFIX}{hashlib.sha256(bytes(file)).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if not file.is_file() or spec is None or spec.loader is None:
        raise CellwireError(f"Cannot load the plugin {path}: there is no such Python (.py) file.")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        del sys.modules[name]
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        said = error.msg if isinstance(error, SyntaxError) and not lines else str(error)
        if isinstance(error, ImportError) and error.name == "cellwire":
            said = "blocks are written with 'from cellwire.blocks import Block, Input, ...'"
        raise CellwireError(f"{path}:{line}: the plugin raised {type(error).__name__}: {said}") from error


@functools.cache
def load_installed_plugins() -> None:
    """Import the modules that installed packages offer as entry points."""
    for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            warn(f"The installed plugin '{entry.name}' did not load: {error}")
