"""Figures for a paper: at their printed size, with the user's words, and readable in greyscale."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ..drawing.style import PALETTE, save_figure
from ..errors import CellwireError, suggest, warn
from ..files.output import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Paper = Literal["one-column", "two-column"]

WIDTHS = {"one-column": 3.5, "two-column": 7.16}
"""Inches, as in IEEE's journals. Elsevier's columns are up to 5% wider."""
PRINTED_TYPE = 0.85
"""Type is this much smaller on paper than on a screen, which makes it 7 to 8 points."""
_DASHES = (
    (),
    (6, 1.5, 1.2, 1.5),
    (1.2, 1.2),
    (9, 2),
    (3, 1.2),
    (6, 1.2, 1, 1.2, 1, 1.2),
    (1, 3),
    (9, 2, 3, 2),
)
_LINE_STYLES = {colour: (0, dashes) for colour, dashes in zip(PALETTE, _DASHES, strict=True)}
_SMALLEST_TYPE = 7.0


@dataclass(frozen=True)
class FigureStyle:
    """Without a ``paper``, a figure is for the screen. ``labels`` gives the user's text for a name."""

    paper: Paper | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    bands: bool = True

    def __post_init__(self) -> None:
        if self.paper is not None and self.paper not in WIDTHS:
            raise CellwireError(f"There is no paper size '{self.paper}'. {suggest(self.paper, WIDTHS)}")

    def width(self, on_screen: float) -> float:
        return WIDTHS[self.paper] if self.paper else on_screen

    def label(self, name: str, otherwise: str | None = None) -> str:
        return str(self.labels.get(name, name if otherwise is None else otherwise))

    def warn_of_strangers(self, known: Iterable[str]) -> None:
        """A misspelt name would silently keep its label out of the figure."""
        names = {"title", *known}
        for name in self.labels:
            if name not in names:
                warn(f"Nothing here is called '{name}', so its label is not used. {suggest(name, names)}")

    def finish(self, figure: Figure, path: PathLike | None) -> Figure:
        """Give a figure its printed look, and write it if there is a path."""
        from matplotlib.lines import Line2D
        from matplotlib.text import Text

        formulas = [label for label in self.labels.values() if has_formula(label)]
        for text in figure.findobj(Text):
            if any(label in text.get_text() for label in formulas):
                text.set_parse_math(has_formula(text.get_text()))
            if self.paper:
                text.set_fontsize(max(PRINTED_TYPE * float(text.get_fontsize()), _SMALLEST_TYPE))
        for line in figure.findobj(Line2D) if self.paper else ():
            if line.get_linestyle() == "-" and (style := _LINE_STYLES.get(str(line.get_color()))):
                line.set_linestyle(style if style[1] else "-")
        if path is not None:
            self.save(figure, path)
        return figure

    def save(self, figure: Figure, path: PathLike) -> PathLike:
        save_figure(figure, path, 600 if self.paper else 150)
        return path


@functools.cache
def has_formula(label: str) -> bool:
    """Whether a user's label has mathematics between dollar signs that Matplotlib and LaTeX can both set."""
    from matplotlib.mathtext import MathTextParser

    if not isinstance(label, str) or label.count("$") < 2 or label.count("$") % 2:
        return False
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return False
    return True
