"""``cellwire fit``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CellwireError
from ..batch_options import ReferenceOption, smoothed_logs
from ..log_options import with_log_options
from ..options import JoinOption, PluginOption, SeedOption, load_plugins, parse_settings
from ..terminal import print_table, progress, say_written

if TYPE_CHECKING:
    from ...cells import Cell
    from ...fit import CellFit
    from ...logs import LogOptions

_LOGS = "Any tests of the cell, and tables of OCV points: files, folders or patterns. Or a BPX file."
_VALIDATE = "Score and plot the voltage on a log that is left out of the fit. May be repeated."
_CELL = "An existing cell to validate. With logs to fit, its default model is fitted again."
_LIKE = "A cell of the same chemistry, which is scaled to the data sheet. With logs, it is the fit's prior."
_RESISTANCE = "For --like: the DC resistance of a 10 s pulse, at half charge and 25 °C."
_MODEL = "Also fit this model: a part such as parts/two_rc, or your own. May be repeated."
_OCV = "The OCV is fitted, or held at a curve: fused, mean, low-current, incremental or polynomial."


@with_log_options
def command(
    log_options: LogOptions,
    logs: Annotated[list[str] | None, typer.Argument(metavar="LOG...", help=_LOGS)] = None,
    capacity: Annotated[float | None, typer.Option(metavar="AH", help="The cell's rated capacity.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="CELL.yaml", help="The cell file to write.")] = None,
    join: JoinOption = None,
    validate: Annotated[list[str] | None, typer.Option(metavar="LOG", help=_VALIDATE)] = None,
    cell: Annotated[str | None, typer.Option("--cell", metavar="CELL", help=_CELL)] = None,
    like: Annotated[str | None, typer.Option(metavar="CELL", help=_LIKE)] = None,
    resistance: Annotated[float | None, typer.Option(metavar="OHM", help=_RESISTANCE)] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The figure of the fit. By default, CELL.png.")
    ] = None,
    method: Annotated[
        str,
        typer.Option(metavar="NAME", help="How to fit the circuit: least-squares, pulse or genetic."),
    ] = "least-squares",
    ocv: Annotated[str, typer.Option(metavar="NAME", help=_OCV)] = "fitted",
    three_pairs: Annotated[bool, typer.Option("--three-pairs", help="Also fit parts/three_rc.")] = False,
    model: Annotated[list[str] | None, typer.Option(metavar="DIAGRAM", help=_MODEL)] = None,
    guess: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fit $cell.NAME too, starting from this number or table."),
    ] = None,
    pybamm: Annotated[
        Path | None,
        typer.Option(metavar="FILE.py", help="Also write parameters for PyBaMM's Thevenin model."),
    ] = None,
    reference: ReferenceOption = "rated",
    plugin: PluginOption = None,
    seed: SeedOption = 0,
) -> None:
    """Make a cell file from test logs, a data sheet or a BPX file, or check one on logs."""
    from ...cells import load_cell, write_pybamm
    from ...datasets.opening import apart_from, find_logs, find_record
    from ...drawing.style import PICTURE_SUFFIXES
    from ...files.output import check_output
    from ...files.shipped import SUFFIXES
    from ...fit import cell_like, fit_bpx, fit_cell, validate_cell
    from ...fit.bpx import is_bpx, nominal_capacity
    from ...fit.data.sources import read_source
    from ...fit.report.figure import plot_values
    from ...logs import Log
    from ..reading_notes import describe_logs, warn_of_test_runs

    existing = load_cell(cell) if cell else None
    similar = load_cell(like) if like else None
    bpx = [name for name in logs or () if is_bpx(name)]
    logs = [name for name in logs or () if name not in bpx]
    if len(bpx) + bool(like) + bool(cell) > 1:
        raise CellwireError("Start from one cell: give one BPX file, or --like, or --cell.")
    if resistance is not None and not like:
        raise CellwireError("--resistance scales the cell that --like names. Give that too, or leave it out.")
    if like and not (logs or join) and (three_pairs or guess or (method, ocv) != ("least-squares", "fitted")):
        raise CellwireError("--method, --ocv, --three-pairs and --guess need logs to fit. Leave them out.")
    capacity = nominal_capacity(bpx[0]) if bpx and capacity is None else capacity
    is_fitted = bool(logs or join or bpx or like)
    capacity = _checked_capacity(capacity, existing, is_fitted=is_fitted, out=out, validate=validate)
    left_out, records = find_logs(validate or ()), [find_record([pattern]) for pattern in join or ()]
    files = [
        *apart_from(find_logs(logs or (), ocv_points=True), [*left_out, *records], log_options),
        *records,
    ]
    inputs: list[str | Path | None] = [file.path for log in (*files, *left_out) for file in log.files]
    inputs += [
        *(plugin or ()),
        *(name + end for name in model or () for end in ("", ".yaml")),
        *(given.path for given in (existing, similar) if given),
        *bpx,
    ]
    stem = out.with_suffix("") if out else Path(existing.name if existing else "")
    picture = check_output(plot or f"{stem}.png", inputs, PICTURE_SUFFIXES)
    checked = picture if plot and not out else picture.with_stem(f"{picture.stem}_validation")
    for path, suffixes in ((out, SUFFIXES), (pybamm, [".py"]), (validate and checked, PICTURE_SUFFIXES)):
        if path:
            check_output(path, inputs, suffixes)
    guessed = parse_settings(guess, "--guess", "swelling=0.01")
    guesses = {name.removeprefix("cell."): value for name, value in guessed.items()}
    load_plugins(plugin)
    sources, others = (
        [x for file in some for x in read_source(file, capacity, log_options)] for some in (files, left_out)
    )
    describe_logs(
        (source for source in (*sources, *others) if isinstance(source, Log)), needs_temperature=True
    )
    if out and similar:
        sheet = {"full_voltage": log_options.full_voltage, "cut_off": log_options.cut_off}
        similar = cell_like(similar, capacity, **sheet, resistance=resistance, name=out.stem)
    if out and similar and not sources:
        similar.save(out)
        plot_values(similar, picture)
        _report_scaled(similar)
        existing = similar
    elif out:
        warn_of_test_runs(files)
        with progress("Fitting", 1.0) as update:
            options: dict[str, Any] = {
                "name": out.stem,
                "method": method,
                "ocv": ocv,
                "three_pairs": three_pairs,
                "model": model,
                "guesses": guesses,
                "seed": seed,
                "progress": lambda done, label: update(done, label=label),
            }
            if bpx and sources:
                similar = fit_bpx(bpx[0], capacity, progress=options["progress"]).cell
            if reference == "smoothed":
                sources = _smoothed_where_needed(sources, capacity, existing or similar, log_options)
            if sources:
                fit = fit_cell(sources, capacity, onto=existing, like=similar, **options)
            else:
                fit = fit_bpx(bpx[0], capacity, **options)
        fit.cell.save(out)
        fit.plot(picture)
        _report(fit, list(guesses))
        existing = fit.cell
    assert existing, "there is a cell to validate, or one was fitted"
    if pybamm:
        write_pybamm(existing, pybamm)
    if others:
        if reference == "smoothed":
            others = _smoothed_where_needed(others, capacity, existing, log_options)
        validation = validate_cell(existing, others, model)
        validation.plot(checked)
        _report(validation, [])
    say_written(out, picture if out else None, checked if others else None, pybamm)


def _smoothed_where_needed(
    sources: list[Any], capacity: float, cell: Cell | None, options: LogOptions
) -> list[Any]:
    """Logs that show no SOC get a smoothed one. With no cell to start from, the other logs give one."""
    from ...fit import fit_cell
    from ...logs import Log

    lacking = [
        item for item in sources if isinstance(item, Log) and item.with_reference(capacity).reference is None
    ]
    others = [item for item in sources if not any(item is log for log in lacking)]
    if not lacking:
        return sources
    if not (cell or others):
        raise CellwireError(
            "--reference smoothed needs a cell to start from. Name a similar one with --like."
        )
    return [*others, *smoothed_logs(lacking, cell or fit_cell(others, capacity).cell, options)]


def _checked_capacity(
    capacity: float | None,
    cell: Cell | None,
    *,
    is_fitted: bool,
    out: Path | None,
    validate: list[str] | None,
) -> float:
    """Raises CellwireError where the flags ask for neither a fit nor a validation."""
    if not is_fitted and (out or not (cell and validate)):
        raise CellwireError(
            "Give the logs to fit. Without any, give a BPX file, or a similar cell with --like. "
            "To check a cell file instead, give --cell and --validate alone."
        )
    if is_fitted and not out:
        raise CellwireError("Say which cell file to write, as in --out mine.yaml.")
    if cell and capacity not in (None, cell.capacity):
        raise CellwireError(f"{cell.name} has a capacity of {cell.capacity:g} Ah. Leave --capacity out.")
    if cell:
        return cell.capacity
    if capacity is None:
        raise CellwireError("Give the cell's rated capacity in Ah, as in --capacity 2.5.")
    return capacity


def _report_scaled(cell: Cell) -> None:
    from ...fit.borrowed.scaling import pulse_resistance

    values = cell.values
    print(f"{values['description']}.")
    print(
        f"It holds {cell.capacity:g} Ah from {values['full_voltage']:g} to {values['cut_off_voltage']:g} V, "
        f"and has {1e3 * pulse_resistance(cell):.3g} mΩ in a pulse of 10 s."
    )
    print("Its known errors are large, so estimates have wide bands. 'cellwire plan' lists the tests to run.")


def _report(fit: CellFit, guessed: list[str]) -> None:
    from ...fit.report.result import rmse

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
    which = "logs left out" if fit.is_validation else "fitted logs"
    print(f"Open-loop voltage RMSE in mV, on the {which} above 10% SOC:")
    print_table(["Log", "Taken for", "SOC from", "SOC %", "°C", *models], rows, left=3)
    if fit.aged:
        errors_aged = [1e3 * rmse(*cycle) for cycle in fit.aged]
        print(
            "The logs span a life, and the table has its first cycles. "
            f"Ageing is fitted on {len(fit.aged)} more, "
            f"down to a health of {min(item.health for item, _ in fit.aged):.2f}, "
            f"with an RMSE of {min(errors_aged):.1f} to {max(errors_aged):.1f} mV."
        )
    for key in guessed:
        value = fit.cell.values[key]
        print(f"{key} = {value if hasattr(value, 'axes') else format(value, 'g')}")
    if fit.next_test:
        print(f"The test that would improve this cell most is {fit.next_test}")
