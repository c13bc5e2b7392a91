"""The look of every picture: colours, axes and files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..files.output import PathLike, check_output, whole_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart with any colour blindness. Their yellow is too faint on white,
# so an indigo and a wine of Paul Tol's follow instead.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
INK = "#1F2933"
MUTED = "#616E7C"
MEASURED = "#8793A0"
GRID = "#E4E7EB"
GAP_SHADE = "#F3F4F6"
FAMILY_COLOURS = {
    "sources": PALETTE[2],
    "signals": MUTED,
    "control": "#3A8FA3",
    "cell": "#C98A00",
    "pack": "#A8642A",
    "filters": PALETTE[0],
    "networks": "#B5578C",
}
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

# With no dates or random names in it, the same picture is the same file.
_METADATA: dict[str, dict[str, Any]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_FILE_SETTINGS: Any = {"svg.hashsalt": "cellwire", "svg.fonttype": "none", "pdf.fonttype": 42}


def style_axes(axes: Axes) -> None:
    """A light grid, no box, and numbers written out."""
    axes.grid(color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MEASURED)
    axes.tick_params(color=MEASURED, labelcolor=INK, labelsize=8.5, length=3)


def save_figure(figure: Figure, path: PathLike, dpi: float = 150) -> None:
    """Write PNG, SVG or PDF, by the suffix."""
    import matplotlib

    suffix = check_output(path, suffixes=PICTURE_SUFFIXES).suffix.lower()
    with whole_file(path) as scratch, matplotlib.rc_context(_FILE_SETTINGS):
        figure.savefig(scratch, dpi=dpi, facecolor="white", metadata=_METADATA.get(suffix))
