"""The flags that make a figure ready for a paper. Every command that plots has the same ones."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import typer

from ..errors import CellwireError
from .options import named_texts

FOR_A_PAPER = "For a paper"

PaperOption = Annotated[
    Literal["one-column", "two-column"] | None,
    typer.Option(
        "--paper",
        help="Draw at the printed size, with lines that survive greyscale.",
        rich_help_panel=FOR_A_PAPER,
    ),
]
LabelOption = Annotated[
    list[str] | None,
    typer.Option(
        "--label",
        metavar="NAME=TEXT",
        help="Your own text for a name, as in 'ekf=EKF (ours)'. May be repeated.",
        rich_help_panel=FOR_A_PAPER,
    ),
]
BandsOption = Annotated[
    bool,
    typer.Option("--bands/--no-bands", help="Shade the bands (the default).", rich_help_panel=FOR_A_PAPER),
]


def figure_arguments(
    paper: str | None, label: list[str] | None, bands: bool, is_used: bool
) -> dict[str, Any]:
    """These flags as the arguments of a function that plots."""
    if not is_used and (paper or label or not bands):
        raise CellwireError(
            "--paper, --label and --no-bands apply to a figure. Ask for one with --plot FILE."
        )
    return {"paper": paper, "labels": dict(named_texts("--label", label, "'ekf=EKF (ours)'")), "bands": bands}
