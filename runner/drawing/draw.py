"""Draw a diagram into a file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..cells import Cell
from ..files.output import PathLike, check_output
from ..graph.build import Built, build_with_any_cell
from ..graph.syntax.diagram import Diagram
from .page import READABLE_BLOCKS, Page, arrange, views_of
from .shapes import Label, Outline, page_shapes, rounded_path
from .style import PICTURE_SUFFIXES, save_figure
from .text import FONT_FAMILY

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch

_PAGE_ASPECT = 1.0
_DPI, _MOST_PIXELS = 200, 8000


def draw_diagram(
    diagram: PathLike | Diagram,
    path: PathLike,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    inner: bool = True,
) -> None:
    """Write a drawing as SVG, PNG or PDF. It needs neither a cell nor trained weights.

    Args:
        inner: Whether to draw the filters' models and the sub-diagrams too, each in a frame.
    """
    check_output(path, suffixes=PICTURE_SUFFIXES)
    built = build_with_any_cell(diagram, cell, settings, untrained=True)
    figure = diagram_figure(built, math.inf if inner else 0)
    save_figure(figure, path, min(_DPI, _MOST_PIXELS / max(figure.get_size_inches())))


def diagram_figure(built: Built, most_blocks: float = READABLE_BLOCKS) -> Figure:
    return page_figure(arrange(views_of(built.sheet, most_blocks), _PAGE_ASPECT, built.title))


def page_figure(page: Page) -> Figure:
    """One point of the page is one point of the figure."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(page.width / 72, page.height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, page.width), ylim=(page.height, 0))
    axes.set_axis_off()
    for shape in page_shapes(page):
        if isinstance(shape, Label):
            font: dict[str, Any] = {"size": shape.size, "weight": "bold" if shape.bold else "normal"}
            font |= {"family": [FONT_FAMILY, "sans-serif"], "parse_math": False, "usetex": False}
            axes.text(*shape.points[0], shape.text, color=shape.colour, ha=shape.align, **font)
        else:
            axes.add_artist(_patch(shape))
    return figure


def _patch(outline: Outline) -> PathPatch:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    path = Path(outline.points)
    if outline.fill:
        points = [point for corner in rounded_path(outline) for point in corner]
        codes = [Path.LINETO, Path.CURVE3, Path.CURVE3] * len(outline.points)
        path = Path([*points, points[0]], [Path.MOVETO, *codes[1:], Path.CLOSEPOLY])
    return PathPatch(
        path,
        facecolor=outline.fill or "none",
        edgecolor=outline.stroke or "none",
        linewidth=outline.weight,
        capstyle="projecting",
        clip_on=False,
        snap=None if outline.fill is None else False,
    )
