"""The ``cellwire`` command. Each sub-command is a module beside this one."""

from __future__ import annotations

import atexit
import gc
import importlib
import importlib.util
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from ..errors import CellwireError, CellwireWarning, FileProblems
from .terminal import INTERRUPTED, warn

COMMANDS = {
    "Diagrams": ("run", "check", "draw", "list", "blocks", "new"),
    "Logs and cells": ("log", "data", "fit"),
    "Estimators": ("train", "tune", "compare", "sweep", "export"),
}


def make_app(only: str | None = None) -> typer.Typer:
    """The command line. Given the name of one sub-command, it leaves the others unread."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(context_settings={"help_option_names": ["--help", "-h"]})(_root)
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [only] if only in panels else panels:
        if not importlib.util.find_spec(f".{name}_command", __package__):
            continue
        command = importlib.import_module(f".{name}_command", __package__).command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panels[name])
        else:
            app.command(name, rich_help_panel=panels[name])(command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit status. A user's mistake is a message, not a traceback."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        # Imports make a million objects that live to the end. Sweeping them costs a fifth of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A console with no σ or ° must not end a run.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            make_app(words[0] if words else None)(words, prog_name="cellwire")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except CellwireError as error:
        if os.environ.get("CELLWIRE_TRACEBACK"):
            raise
        count = len(error.problems) if isinstance(error, FileProblems) else 1
        print(f"Error: {error}" if count == 1 else f"{error}\nError: {count} problems.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cellwire {version('cellwire')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Estimate a lithium-ion cell's state of charge with block diagrams. Try: cellwire run demo --scope"""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    warn(str(message) if issubclass(category, CellwireWarning) else f"{category.__name__}: {message}")
