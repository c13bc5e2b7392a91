"""Refuse data whose usual voltage the cell cannot have. A pack's would get a confident, wrong SOC."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...blocks.core.curves import look_up
from ...blocks.systems.containers import unwrapped
from ..errors import CellwireError
from ..graph.build import Built
from ..logs import Log
from ..logs.arrays import Flags, Floats
from ..logs.columns.voltage import MOST_CELL_VOLTS

#: How far a voltage may lie below the empty cell's OCV, and above the full cell's, as factors.
_MARGINS = (0.6, 1.25)
_FEWEST_READINGS = 3
#: A diagram that leads the voltage into one of these may scale it to the cell's by itself.
_SCALING_BLOCKS = ("gain", "product", "expression", "lookup")


class VoltageCheck:
    """Keeps count over a run, so that it judges single samples as it does whole logs."""

    def __init__(self, built: Built) -> None:
        self._readings = self._impossible = 0
        self._column: int | None = None
        plan = built.system.plan
        takers = [stage.path for stage in plan.stages if "voltage" in dict(stage.inputs).values()]
        is_scaled = all(unwrapped(built.system.blocks[path]).type_name in _SCALING_BLOCKS for path in takers)
        if built.cell and "ocv" in built.cell.values and not is_scaled:
            names = [name for name, port in plan.inputs for _ in range(port.size or 1)]
            self._column, self._name = names.index("voltage"), built.cell.name
            points = ({"soc": soc, "temperature": 25.0, "current": 0.0} for soc in (0.0, 1.0))
            self._ocv = [float(look_up(built.cell.values["ocv"], point)) for point in points]

    def voltage_of(self, log: Log) -> Floats:
        """The mean cell's, unless the cell file describes the whole string."""
        is_of_string = self._column is not None and self._ocv[1] > MOST_CELL_VOLTS
        is_misfit = is_of_string and self._is_impossible(log.voltage).mean() > 0.5
        return log.voltage * log.series if is_misfit else log.voltage

    def add(self, inputs: Sequence[Floats]) -> None:
        """Take in further samples, one array for each scalar of the inputs."""
        if self._column is None:
            return
        voltage = inputs[self._column]
        impossible = self._is_impossible(voltage)
        self._readings += int(np.count_nonzero(voltage > 0))
        self._impossible += int(np.count_nonzero(impossible))
        if (
            self._impossible >= _FEWEST_READINGS
            and 2 * self._impossible > self._readings
            and impossible.any()
        ):
            usual, (empty, full) = float(np.median(voltage[impossible])), self._ocv
            raise CellwireError(
                f"The voltage is usually {usual:.4g} V, but {self._name} rests between {empty:.3g} and "
                f"{full:.3g} V. For a pack, give the true number of cells in series with --series N (in "
                "Python, series=N in LogOptions or log_from_columns). Else check the cell, and that the "
                "voltage is in V."
            )

    def add_sample(self, samples: Floats) -> None:
        """``add``, quickly, for the first row of a kernel's samples."""
        if self._column is None:
            return
        if _MARGINS[0] * self._ocv[0] <= samples.item(1 + self._column) <= _MARGINS[1] * self._ocv[1]:
            self._readings += 1
        else:
            self.add(list(samples[0, 1:, None]))

    def _is_impossible(self, voltage: Floats) -> Flags:
        """Zero is a dropout, which says nothing of the battery."""
        low, high = _MARGINS[0] * self._ocv[0], _MARGINS[1] * self._ocv[1]
        return ((voltage > 0) & (voltage < low)) | (voltage > high)
