"""The ``cellwire`` command. Each sub-command is a module in ``commands``."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from ..engine.interrupt import termination_as_interrupt
from ..errors import CellwireError, CellwireWarning, FileProblems
from .help_page import Command, Group
from .terminal import INTERRUPTED, checked_output, warn

COMMANDS = {
    "Diagrams": ("run", "edit", "check", "draw", "list", "blocks", "new"),
    "Logs and cells": ("log", "data", "plan", "fit", "health"),
    "Estimators": ("train", "tune", "compare", "sweep", "export"),
}
_FIRST_STEPS = "Try: cellwire run demo --scope\nFor a command's flags: cellwire COMMAND --help"
_EXAMPLES = {
    "run": "recommended --cell samsung-20r --log drive.csv --out soc.csv --plot soc.png",
    "edit": "ekf --cell samsung-20r --log drive.csv",
    "log": "test.xlsx --capacity 2.5 --plot log.png",
    "plan": "--capacity 5 --full-voltage 4.2 --cut-off 2.5 --temperatures -10,40 --hours 72 --out plan.csv",
    "fit": "ocv.csv pulses.csv cold.csv@temperature=0 --capacity 2.5 --out mine.yaml",
    "health": "logs/ --cell mine.yaml --out health.csv --report health.html",
    "train": "sru_ukf --cell mine.yaml --log runs",
    "tune": "ekf --cell mine.yaml --log runs --out tuned.yaml",
    "compare": "recommended ekf tuned.yaml --cell mine.yaml --log other_runs --report report.html",
    "sweep": "ekf --cell mine.yaml --log drive.csv --grid soc0=0.2:0.9:8 --plot sweep.png",
    "export": "recommended --cell mine.yaml --to c --out firmware --verify drive.csv",
}


def make_app(only: str | None = None) -> typer.Typer:
    """The command line. Given the name of one sub-command, it leaves the others unread."""
    app = typer.Typer(
        cls=Group,
        epilog=_FIRST_STEPS,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(context_settings={"help_option_names": ["--help", "-h"]})(_root)
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [only] if only in panels else panels:
        module = importlib.import_module(f".commands.{name}", __package__)
        if isinstance(module.command, typer.Typer):
            app.add_typer(module.command, name=name, rich_help_panel=panels[name])
        else:
            example = f"Example: cellwire {name} {_EXAMPLES[name]}" if name in _EXAMPLES else None
            app.command(name, cls=Command, epilog=example, rich_help_panel=panels[name])(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit status. A user's mistake is a message, not a traceback."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        # Imports make a million objects that live to the end. Sweeping them costs a fifth of a short run.
        gc.set_threshold(200_000)
        # OpenBLAS's idle threads would spin for a tenth of a second, on the cores that read the log.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A console with no σ or ° must not end a run.
            # Windows gives a pipe or a file its old code page, which has no Greek letters or arrows.
            if sys.platform == "win32" and not stream.isatty() and "PYTHONIOENCODING" not in os.environ:
                stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with warnings.catch_warnings(), termination_as_interrupt(), checked_output():
            warnings.showwarning = _show_warning
            make_app(words[0] if words else None)(words, prog_name="cellwire")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except (CellwireError, OSError) as error:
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
    """Estimate a lithium-ion cell's state of charge with block diagrams."""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    warn(str(message) if issubclass(category, CellwireWarning) else f"{category.__name__}: {message}")
