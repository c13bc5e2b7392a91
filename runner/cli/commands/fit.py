"""``cellwire fit``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..log_options import with_log_options
from ..options import PluginOption, SeedOption, load_plugins, parse_settings
from ..terminal import print_table, progress, say_written

if TYPE_CHECKING:
    from ...fit import CellFit
    from ...logs import LogOptions

_LOGS = "Any tests of the cell, and tables of OCV points: files, folders or patterns."
_OCV = "The OCV is fitted, or held at a curve: fused, mean, low-current, incremental or polynomial."


@with_log_options
def command(
    logs: Annotated[list[str], typer.Argument(metavar="LOG...", help=_LOGS)],
    capacity: Annotated[float, typer.Option(metavar="AH", help="The cell's rated capacity.")],
    out: Annotated[Path, typer.Option(metavar="CELL.yaml", help="The cell file to write.")],
    log_options: LogOptions,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The figure of the fit. By default, CELL.png.")
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="For resistances and time constants: least-squares, pulse or genetic."
        ),
    ] = "least-squares",
    ocv: Annotated[str, typer.Option(metavar="NAME", help=_OCV)] = "fitted",
    three_pairs: Annotated[bool, typer.Option("--three-pairs", help="Also fit parts/three_rc.")] = False,
    model: Annotated[
        str | None, typer.Option(metavar="DIAGRAM", help="Also fit the $cell values of your own model.")
    ] = None,
    guess: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fit $cell.NAME too, starting from this number or table."),
    ] = None,
    pybamm: Annotated[
        Path | None,
        typer.Option(metavar="FILE.py", help="Also write parameters for PyBaMM's Thevenin model."),
    ] = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
) -> None:
    """Make a cell file from test logs."""
    from ...cells import write_pybamm
    from ...datasets import find_logs
    from ...drawing.style import PICTURE_SUFFIXES
    from ...files.output import check_output
    from ...files.shipped import SUFFIXES
    from ...fit import fit_cell
    from ...fit.sources import read_source
    from ...logs import Log
    from ..reading_notes import describe_logs, warn_of_test_runs

    files = find_logs(logs, ocv_points=True)
    inputs = [*files, *(plugin or ()), model, model and f"{model}.yaml"]
    check_output(out, inputs, SUFFIXES)
    plot = check_output(plot or out.with_suffix(".png"), inputs, PICTURE_SUFFIXES)
    if pybamm:
        check_output(pybamm, inputs, [".py"])
    guessed = parse_settings(guess, "--guess", "swelling=0.01")
    guesses = {name.removeprefix("cell."): value for name, value in guessed.items()}
    load_plugins(plugin)
    sources = [source for file in files for source in read_source(file, capacity, log_options)]
    describe_logs((source for source in sources if isinstance(source, Log)), needs_temperature=True)
    warn_of_test_runs(files)
    with progress("Fitting", 1.0) as update:
        fit = fit_cell(
            sources,
            capacity,
            name=out.stem,
            method=method,
            ocv=ocv,
            three_pairs=three_pairs,
            model=model,
            guesses=guesses,
            seed=seed,
            progress=lambda done, label: update(done, label=label),
        )
    fit.cell.save(out)
    fit.plot(plot)
    if pybamm:
        write_pybamm(fit.cell, pybamm)
    _report(fit, list(guesses))
    say_written(out, plot, pybamm)


def _report(fit: CellFit, guessed: list[str]) -> None:
    models = list(fit.voltages)
    errors = zip(*(fit.errors(model) for model in models), strict=True)
    rows = []
    for item, row in zip(fit.experiments, errors, strict=True):
        soc = item.rows.soc[item.rows.measured]
        span = f"{round(100 * soc.min())} to {round(100 * soc.max())}"
        rows.append(
            [
                item.name,
                item.kind,
                item.soc_from,
                span,
                round(item.temperature),
                *(f"{1e3 * e:.1f}" for e in row),
            ]
        )
    print("Open-loop voltage RMSE in mV, on the fitted logs above 10% SOC:")
    print_table(["Log", "Taken for", "SOC from", "SOC %", "°C", *models], rows, left=3)
    for key in guessed:
        value = fit.cell.values[key]
        print(f"{key} = {value if hasattr(value, 'axes') else format(value, 'g')}")
