"""The result of tuning, and the file that holds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ...blocks.networks.network import Network
from ..comparison.columns import shown
from ..errors import CellwireError, listing
from ..files.output import PathLike, check_output
from ..files.releases import RELEASE
from ..files.shipped import DIAGRAMS, SUFFIXES, name_from, shipped_cells, shipped_diagrams
from ..files.text import printable
from ..files.yaml_file import write_yaml
from ..graph.build import Built
from ..graph.resources.weights_file import SUFFIX as WEIGHTS
from ..graph.setup import Setup
from ..graph.syntax.diagram import load_diagram
from ..logs import Log
from ..scenarios.scenario import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What ``tune`` found.

    Attributes:
        values: The tuned settings, which ``Simulation`` and ``compare`` take as they are.
        starts: What they were before.
        scores: A row ``before`` and a row ``after``, on the logs that were tuned on.
        trials: How many sets of values were tried.
        used_gradients: Whether gradients through the filter improved on the search by steps.
        interrupted: Whether Ctrl-C ended the search.
        notes: For each log, what was inferred in reading it.
    """

    values: Mapping[str, Any]
    starts: Mapping[str, Any]
    scores: pl.DataFrame
    trials: int
    used_gradients: bool
    interrupted: bool
    _setup: Setup
    _built: Built
    _logs: Mapping[str, Log]
    _scenarios: Sequence[Scenario]
    _metric: str

    @property
    def notes(self) -> dict[str, Sequence[str]]:
        return {name: log.notes for name, log in self._logs.items()}

    def __repr__(self) -> str:
        return f"<Tuning of {self._built.name}: {dict(self.values)}>"

    def save(self, path: PathLike) -> None:
        """Write a diagram file that is based on the tuned one. Its paths start from its own folder."""
        built, diagram = self._built, load_diagram(self._setup.diagram)
        inputs = [
            *built.files,
            *(log.source for log in self._logs.values()),
            *(s.path for s in self._scenarios),
        ]
        target = check_output(path, inputs, SUFFIXES).resolve()
        if diagram.path is None or load_diagram(diagram.path).to_data() != diagram.to_data():
            raise CellwireError(
                "A tuned file names the file of its diagram. Save the diagram, and tune that file."
            )
        data: dict[str, Any] = {"format": 1, "release": RELEASE}
        data["title"] = f"{built.title.removesuffix(', tuned')}, tuned"
        data["based_on"] = name_from(target, diagram.path, shipped_diagrams())
        if built.cell and built.cell.path:
            data["cell"] = name_from(target, built.cell.path, shipped_cells())
        fixed = {key: _moved(value, built, target) for key, value in self._setup.settings.items()}
        data["set"] = {**self._own_weights(target), **fixed, **self.values}
        data["fingerprints"] = sorted({key for log in self._logs.values() for key in log.fingerprints})
        before, after = (shown(row)[self._metric] for row in self.scores.iter_rows(named=True))
        comment = (
            f"Tuned under the scenario {printable(', '.join(scenario.name for scenario in self._scenarios))} "
            f"on {printable(listing(list(self._logs)))}.\n"
            f"The mean {self._metric.upper()} on those logs went from {before} to {after} points. "
            "Judge it on others."
        )
        write_yaml(target, data, comment)

    def _own_weights(self, target: Path) -> dict[str, str]:
        """Weights are found by the diagram's name and folder, and the tuned file has others."""
        files = [file for file in self._built.files if file.suffix.lower() == WEIGHTS]
        if len(files) != 1 or files[0].is_relative_to(DIAGRAMS):
            return {}
        networks = [path for path, block in self._built.system.blocks.items() if isinstance(block, Network)]
        return {f"{path}.weights": name_from(target, files[0], {}) for path in networks}


def _moved(value: Any, built: Built, target: Path) -> Any:
    """A setting with its paths, which started from the working folder, as seen from ``target``."""
    if isinstance(value, Mapping):
        return {key: _moved(item, built, target) for key, item in value.items()}
    if isinstance(value, str | Path):
        for file in (Path(f"{value}{suffix}") for suffix in ("", *SUFFIXES)):
            if file in built.files:
                return name_from(target, file, {})
    return value
