"""The result of a comparison, and the files that hold it."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..files.matlab import variables_of, write_mat
from ..files.output import PathLike, check_output, whole_file
from ..files.releases import RELEASE
from ..files.tables import write_table
from ..plots.printing import FigureStyle, Paper
from .report.junit import junit_xml
from .report.tables import latex_tables, markdown_tables
from .requirements import Check
from .scores import Scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".csv", ".parquet", ".json", ".mat", ".tex", ".md", ".html", ".xml")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Scores):
    """What ``compare`` found. ``Scores`` describes its other attributes.

    Attributes:
        checks: How each estimator fared against each requirement, and against the baseline.
    """

    checks: Sequence[Check] = ()

    @property
    def passed(self) -> bool:
        """Whether no check failed, and none was prevented by an error."""
        return all(check.outcome in ("passed", "skipped") for check in self.checks)

    def save(
        self,
        path: PathLike,
        *,
        paper: Paper | None = None,
        labels: Mapping[str, str] | None = None,
        scores: Sequence[str] | None = None,
    ) -> None:
        """By the suffix: cases (.csv, .parquet), all (.json, .mat), rankings (.tex, .md), report or JUnit.

        Args:
            paper, labels: As for ``plot``. They apply to LaTeX and Markdown.
            scores: The columns of those tables.
        """
        suffix = check_output(path, self._inputs, SUFFIXES).suffix.lower()
        if suffix in (".csv", ".parquet"):
            write_table(self.cases, path)
            return
        with whole_file(path) as scratch:
            if suffix == ".mat":
                with scratch.open("wb") as file:
                    write_mat(file, ((name, dict(variables_of(one))) for name, one in self._tables().items()))
            else:
                text = self._text(suffix, FigureStyle(paper, labels or {}), scores)
                scratch.write_text(text, encoding="utf-8", errors="replace")

    def plot(
        self,
        path: PathLike | None = None,
        *,
        show: str | Sequence[str] = (),
        zoom: tuple[float | None, float | None] | bool = True,
        paper: Paper | None = None,
        labels: Mapping[str, str] | None = None,
        bands: bool = True,
    ) -> Figure:
        """The estimates and errors of one case, as a Matplotlib figure that is written if there is a path.

        Args:
            show: Names of estimators, and of a scenario, a log and a case. By default, the three best
                estimators in the first scenario, and the case in which the first has its median RMSE.
            zoom: The seconds that an inset shows. True takes where the estimates differ most.
            paper: "one-column" or "two-column" for a paper. By default, the figure is for a screen.
            labels: Your own text for any name, and for "reference", "soc", "error", "time" and "title".
        """
        from .report.figures import chosen_figure

        style, names = FigureStyle(paper, labels or {}, bands), [show] if isinstance(show, str) else show
        span = (None, None) if zoom is True else zoom or None
        return style.finish(chosen_figure(self, names, style, span), path)

    def figures(
        self, *, paper: Paper | None = None, labels: Mapping[str, str] | None = None, bands: bool = True
    ) -> Iterator[tuple[str, Figure]]:
        """Each plot of the report as a Matplotlib figure, after a name for its file."""
        from .report.figures import report_figures

        style = FigureStyle(paper, labels or {}, bands)
        return ((name, style.finish(figure, None)) for name, figure in report_figures(self, style))

    def _tables(self) -> dict[str, Any]:
        return {"summary": self.summary(), "differences": self.differences(), "cases": self.cases}

    def _text(self, suffix: str, style: FigureStyle, scores: Sequence[str] | None) -> str:
        if suffix == ".html":
            from .report.page import report_html

            return report_html(self, self.checks)
        if suffix == ".xml":
            return junit_xml(self.checks)
        if suffix != ".json":
            return (latex_tables if suffix == ".tex" else markdown_tables)(self, style, scores)
        about = {"format": 1, "release": RELEASE, "cell": self.cell, "seed": self.seed}
        about |= {"fingerprints": dict(self._fingerprints), "warnings": list(self.warnings)}
        about["checks"] = [dataclasses.asdict(check) for check in self.checks]
        tables = {name: table.to_dicts() for name, table in self._tables().items()}
        return json.dumps({**about, **tables}, indent=1, allow_nan=False) + "\n"
