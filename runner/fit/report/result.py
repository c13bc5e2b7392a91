"""A fitted cell, and how well it explains its logs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...cells import Cell
from ...files.output import PathLike
from ...graph.syntax.diagram import load_diagram
from ...logs.arrays import Floats
from ..data.experiment import SCORED_ABOVE, Experiment
from ..dynamics.response import Response


@dataclass(frozen=True, eq=False, repr=False)
class CellFit:
    """What ``fit_cell`` or ``validate_cell`` found.

    Attributes:
        experiments: Each log, with its ``name``, ``kind``, ``temperature`` and ``soc_from``.
        voltages: For each model, its open-loop voltage at each experiment's rows. The default model is first.
        is_validation: Whether the logs were only scored, and the cell was fitted to others.
        next_test: The test that would improve the cell most, and why.
        aged: If the logs span a life, each aged cycle that was fitted, with the model's voltage on it.
    """

    cell: Cell
    experiments: Sequence[Experiment]
    voltages: Mapping[str, Sequence[Floats]]
    is_validation: bool = False
    next_test: str = ""
    aged: Sequence[tuple[Experiment, Floats]] = ()

    def __repr__(self) -> str:
        return f"<CellFit {self.cell.name}: {len(self.experiments)} logs>"

    def errors(self, model: str) -> list[float]:
        """A model's RMSE in volts on each experiment, over its time above 10% SOC.

        A shipped part that is not among ``voltages``, such as ``two_rc``, is run now.
        """
        if model in self.voltages:
            return [*map(rmse, self.experiments, self.voltages[model])]
        response = Response(load_diagram(f"parts/{model}"), self.cell)
        return [rmse(item, response.voltage(item.rows)) for item in self.experiments]

    def plot(self, path: PathLike) -> None:
        """Draw the OCV, the parameters, and measured against modelled voltage."""
        from .figure import plot_fit

        model = list(self.voltages)[-1]
        logs = [*zip(self.experiments, self.voltages[model], strict=True), *self.aged[3::4]]
        plot_fit(self.cell, model, [(*log, rmse(*log)) for log in logs], self.is_validation, path)


def rmse(experiment: Experiment, voltage: Floats) -> float:
    rows = experiment.rows
    scored = rows.measured & (rows.soc > SCORED_ABOVE)
    scored = scored if scored.any() else rows.measured
    weights = np.minimum(rows.dt[scored], 10.0) + 1e-9
    return float(np.sqrt(np.average((voltage - rows.voltage)[scored] ** 2, weights=weights)))
