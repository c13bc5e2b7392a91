"""The result of a comparison, and the files that hold it."""

from __future__ import annotations

import json

from ..files.output import PathLike, check_output, whole_file
from ..files.releases import RELEASE
from ..files.tables import write_table
from .scores import Scores

SUFFIXES = (".csv", ".parquet", ".json", ".html")


class Comparison(Scores):
    """What ``compare`` found. ``Scores`` describes its attributes."""

    def save(self, path: PathLike) -> None:
        """By the suffix: the cases as CSV or Parquet, with the ranking as JSON, or the report as HTML."""
        suffix = check_output(path, self._inputs, SUFFIXES).suffix.lower()
        if suffix == ".html":
            from .report.page import report_html

            text = report_html(self)
        elif suffix == ".json":
            about = {"format": 1, "release": RELEASE, "cell": self.cell, "seed": self.seed}
            about["warnings"] = list(self.warnings)
            tables = {"summary": self.summary().to_dicts(), "cases": self.cases.to_dicts()}
            text = json.dumps({**about, **tables}, indent=1, allow_nan=False) + "\n"
        else:
            write_table(self.cases, path)
            return
        with whole_file(path) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace")
