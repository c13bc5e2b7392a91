"""The flags that say how to read a log. Every command that takes a log has the same ones."""

from __future__ import annotations

import functools
import inspect
import typing
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ..errors import CellwireError
from .options import named_texts

if TYPE_CHECKING:
    from ..logs import LogOptions

Result = TypeVar("Result")

_HEADING = "Reading logs (for one file alone: FILE@temperature=0,start-soc=0.8,series=6,sheet=NAME)"


def _flag(kind: Any, name: str, metavar: str | None, text: str) -> Any:
    option = typer.Option(name, metavar=metavar, help=text, rich_help_panel=_HEADING)
    return Annotated[kind, option]


_FLAGS = {
    "format": _flag(
        str | None,
        "--format",
        "NAME|FILE",
        "A log format, by its name or file. By default it is recognised; 'none' turns that off.",
    ),
    "column": _flag(
        list[str] | None,
        "--column",
        "ROLE=HEADER",
        "Say which column has a role, as in current=I_batt or current=3. Roles include time, "
        "current, voltage, temperature, soc, counter, step and state. ROLE=none leaves a role "
        "out.",
    ),
    "unit": _flag(list[str] | None, "--unit", "ROLE=UNIT", "A column's unit, as in current=mA or time=h."),
    "extra": _flag(
        list[str] | None, "--extra", "NAME=HEADER", "Pass a further column to the diagram's input NAME."
    ),
    "sign": _flag(
        str | None, "--sign", "SIGN", "The sign of the file's current: discharge-positive or charge-positive."
    ),
    "sheet": _flag(
        str | None, "--sheet", "NAME", "The sheet of a workbook, a MATLAB record, or a file in a zip."
    ),
    "time": _flag(str | None, "--time", "FROM:TO", "Keep these seconds. Either end may be left out."),
    "steps": _flag(str | None, "--steps", "FROM:TO", "Keep these cycler steps, as in 7 or 5:8."),
    "profile": _flag(bool, "--profile", None, "Keep the part from the start of the drive profile."),
    "temperature": _flag(
        float | None, "--temperature", "°C", "The cell's temperature, if the log has none. By default, 25."
    ),
    "start_soc": _flag(
        float | None,
        "--start-soc",
        "SOC",
        "The true SOC (0 to 1) at the first row kept. It sets the reference, and no estimator sees it.",
    ),
    "full_voltage": _flag(
        float | None,
        "--full-voltage",
        "V",
        "The voltage at which a full charge ends. By default, the log's highest.",
    ),
    "end_current": _flag(
        float | None,
        "--end-current",
        "A",
        "The current at which a full charge ends. By default, C/10 or less.",
    ),
    "cut_off": _flag(
        float | None, "--cut-off", "V", "The voltage down to which the usable capacity is counted."
    ),
    "resample": _flag(float | None, "--resample", "SECONDS", "Resample to this period, conserving charge."),
    "series": _flag(int | None, "--series", "N", "Cells in series. The voltage becomes the mean cell's."),
    "parallel": _flag(int | None, "--parallel", "N", "Cells in parallel. The current becomes one cell's."),
    "gaps": _flag(
        str | None,
        "--gaps",
        "rest|hold",
        "What flowed during a gap in the log: no current (rest), or that of the row after it "
        "(hold). By default, this is decided for each gap.",
    ),
    "dbc": _flag(str | None, "--dbc", "FILE", "The DBC file that decodes a log of CAN frames."),
}


def with_log_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Give a command the log flags, and pass them to it as its argument ``log_options``.

    The command may import ``LogOptions`` under ``TYPE_CHECKING`` only, which keeps ``--help`` quick.
    """
    hints = typing.get_type_hints(command, localns={"LogOptions": object}, include_extras=True)
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        parameter.replace(annotation=hints[name], kind=keyword)
        for name, parameter in inspect.signature(command).parameters.items()
        if name != "log_options"
    ]
    parameters += [
        inspect.Parameter(
            f"log_{name}", keyword, default=False if name == "profile" else None, annotation=flag
        )
        for name, flag in _FLAGS.items()
    ]

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> Result:
        flags = {name: arguments.pop(f"log_{name}", None) for name in _FLAGS}
        return command(**arguments, log_options=_to_options(flags))

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _to_options(flags: dict[str, Any]) -> LogOptions:
    from ..logs import LogOptions

    return LogOptions(
        columns=dict(named_texts("--column", flags["column"], "current=I_batt")),
        units=dict(named_texts("--unit", flags["unit"], "current=mA")),
        extra=dict(named_texts("--extra", flags["extra"], "force=Force_N")),
        sign=flags["sign"],
        sheet=flags["sheet"],
        time_range=time_range(flags["time"], "--time") if flags["time"] else None,
        steps=_step_range(flags["steps"]) if flags["steps"] else None,
        profile=bool(flags["profile"]),
        temperature=flags["temperature"],
        start_soc=flags["start_soc"],
        resample=flags["resample"],
        gaps=flags["gaps"] or "auto",
        series=flags["series"],
        parallel=flags["parallel"],
        dbc=flags["dbc"],
        format=flags["format"],
        full_voltage=flags["full_voltage"],
        cut_off=flags["cut_off"],
        end_current=flags["end_current"],
    )


def time_range(text: str, flag: str) -> tuple[float | None, float | None]:
    try:
        first, last = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise CellwireError(
            f"Write {flag} in seconds, as in 600:3600, 600: or :3600, not '{text}'."
        ) from None
    return first, last


def _step_range(text: str) -> tuple[int, int]:
    first, separator, last = text.replace("-", ":").partition(":")
    try:
        return int(first or 0), int(last or (2**31 if separator else first))
    except ValueError:
        raise CellwireError(f"Write --steps as in 7 or 5:8, not '{text}'.") from None
