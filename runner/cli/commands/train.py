"""``cellwire train``"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CellwireError
from ...files.staging import is_staged
from ..batch_options import (
    LogsOption,
    MoreLogsArgument,
    ReferenceOption,
    all_logs,
    logs_and_records,
    smoothed_logs,
)
from ..log_options import with_log_options
from ..options import (
    CellOption,
    DiagramArgument,
    JoinOption,
    PluginOption,
    SeedOption,
    SetOption,
    load_plugins,
    parse_settings,
)
from ..terminal import INTERRUPTED, note, print_table, progress, warn

if TYPE_CHECKING:
    from ...graph.build import Built
    from ...logs import Log, LogOptions
    from ...train import Training

_VALIDATE = (
    "A log that decides when to stop and is never learned from. Without it, one log in five is held out."
)
_OUT = "The weights to write. By default, where the diagram looks for them."
_GROW = (
    "Start with the smallest network, and raise its parameters window and width until the "
    "validation RMSE is under this many points."
)


@with_log_options
def command(
    diagram: DiagramArgument,
    log_options: LogOptions,
    more: MoreLogsArgument = None,
    cell: CellOption = None,
    log: LogsOption = None,
    join: JoinOption = None,
    validate: Annotated[list[str] | None, typer.Option(metavar="FILE", help=_VALIDATE)] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.npz", help=_OUT)] = None,
    epochs: Annotated[int | None, typer.Option(metavar="N", min=1, help="The most epochs to run.")] = None,
    grow: Annotated[float | None, typer.Option(metavar="POINTS", min=0, help=_GROW)] = None,
    reference: ReferenceOption = "rated",
    set_: SetOption = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
) -> None:
    """Train a diagram's networks on logs.

    Ctrl-C keeps the best weights so far.
    """
    from ...files.output import check_output
    from ...graph.build import build
    from ...graph.resources.weights import home_of
    from ...graph.resources.weights_file import SUFFIX
    from ...graph.syntax.diagram import load_diagram
    from ...train import grow_network, train_networks
    from ...train.training import networks_of

    if more and validate:
        raise CellwireError(
            "With --validate, put --log or --validate before each file, or quote the pattern."
        )
    load_plugins(plugin)
    settings = parse_settings(set_)
    built = build(diagram, cell, settings, untrained=True)
    networks = map(built.node, networks_of(built))
    # The window holds the file back for now, so the diagram cannot be tried with it.
    is_at_home = out is None and is_staged()
    out = check_output(out or home_of(load_diagram(diagram), built.cell, networks), built.files, [SUFFIX])
    logs = _read(all_logs(log, more), join, built, log_options)
    held_out = _read(validate or [], None, built, log_options)
    if reference == "smoothed":
        both = smoothed_logs([*logs, *held_out], built.cell, log_options)
        logs, held_out = both[: len(logs)], both[len(logs) :]
    shared: dict[str, Any] = {"validation": held_out, "epochs": epochs, "seed": seed}
    if grow is None:
        with progress("Running the diagram on the logs") as update:

            def report(network: str, done: int, total: int, error: float) -> None:
                text = f"{network}: epoch {done} of {total}, best validation RMSE {100 * error:.2f} points"
                update(done, total, text)
                if not sys.stderr.isatty() and done % max(1, total // 10) == 0:
                    note(text)

            training = train_networks(diagram, cell, logs, settings, progress=report, **shared)
    else:
        sizes, training = grow_network(
            diagram, cell, logs, settings, goal=grow / 100, progress=_tried, **shared
        )
        settings |= sizes
        if max(score.validation for score in training.scores.values()) >= grow / 100:
            warn(f"No size that was tried came under {grow:g} points. The best is kept.")
        print(
            f"Use --set window={sizes['window']} --set width={sizes['width']}, or write them in the diagram."
        )
    training.save(out)
    _report(training, out, is_at_home or _is_found(out, diagram, cell, settings))
    if reference == "smoothed":
        note("These are differences from a smoothed estimate, whose own errors the networks have learned.")
    if training.interrupted:
        raise typer.Exit(INTERRUPTED)


def _read(arguments: list[str], join: list[str] | None, built: Built, options: LogOptions) -> list[Log]:
    from ...datasets import open_log
    from ..reading_notes import describe_logs, warn_of_test_runs

    files = logs_and_records(arguments, join, options)
    logs = [open_log(file, options, **built.log_needs) for file in files]
    describe_logs(logs, needs_temperature="temperature" in built.inputs)
    warn_of_test_runs(files)
    return logs


def _tried(sizes: dict[str, int], error: float) -> None:
    note(f"window {sizes['window']}, width {sizes['width']}: validation RMSE {100 * error:.2f} points")


def _is_found(file: Path, diagram: str, cell: str | None, settings: dict[str, Any]) -> bool:
    from ...graph.build import build

    try:
        return any(file.samefile(used) for used in build(diagram, cell, settings).files)
    except CellwireError:
        return False


def _report(training: Training, out: Path, found: bool) -> None:
    rows = [
        [
            path,
            f"{100 * score.training:.2f}",
            f"{100 * score.validation:.2f}",
            f"{score.samples:,}",
            score.epochs,
        ]
        for path, score in training.scores.items()
    ]
    print_table(["RMSE in points (0.01)", "training", "validation", "samples", "epochs"], rows)
    if held := sorted({name for score in training.scores.values() for name in score.held_out}):
        print(f"Validated on {', '.join(held)}.")
    flags = " ".join(f"--set {path}.weights={out}" for path in training.scores)
    usage = "The diagram finds it by itself." if found else f"To use it, add: {flags}"
    print(f"{'Interrupted. ' * training.interrupted}Wrote {out}. {usage}")
