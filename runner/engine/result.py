"""The signals that a run recorded."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import CellwireError, suggest
from ..files.output import PathLike
from .scores import Errors, ErrorTally

if TYPE_CHECKING:
    import polars as pl

    from ..graph.build import Built

Floats = NDArray[np.float64]
Ending = Literal["finished", "stopped", "interrupted"]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Signals over time. ``result["soc"]`` is an array with one row per sample.

    Attributes:
        reference: The true SOC, from the log or from a simulated cell, if there is one.
        ending: "stopped" if a stop block ended the run, "interrupted" after Ctrl-C.
    """

    time: Floats
    signals: Mapping[str, Floats]
    units: Mapping[str, str | None] = field(default_factory=dict)
    reference: Floats | None = None
    ending: Ending = "finished"
    built: Built | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The diagram is only for showing the result, so it is not sent to other processes."""
        return {**vars(self), "built": None}

    def __len__(self) -> int:
        return len(self.time)

    def __contains__(self, name: object) -> bool:
        return name in self.signals

    def __getitem__(self, name: str) -> Floats:
        if name == "time":
            return self.time
        if name not in self.signals:
            raise CellwireError(
                f"'{name}' was not recorded; ask for it with record. {suggest(name, self.signals)}"
            )
        return self.signals[name]

    def __repr__(self) -> str:
        return f"<Result: {len(self):,} samples of {', '.join(self.signals)}>"

    def errors(self, name: str = "soc", after: float = 0.0) -> Errors:
        """How far a signal is from the reference, leaving out the first ``after`` seconds."""
        if self.reference is None:
            raise CellwireError("There is no reference SOC to score against.")
        tally, kept = ErrorTally(), self.time >= self.time[0] + after
        tally.add(self[name][kept], self.reference[kept])
        return tally.errors()

    def select(self, names: Sequence[str]) -> Result:
        """The result with these signals only."""
        return dataclasses.replace(self, signals={name: self[name] for name in names})

    def to_frame(self) -> pl.DataFrame:
        """A Polars data frame with ``time`` first. A vector becomes ``name[0]``, ``name[1]`` and so on."""
        import polars as pl

        return pl.DataFrame(self.columns())

    def columns(self) -> dict[str, Floats]:
        """The same as ``to_frame``, as arrays by name. Pandas takes this as it is."""
        columns = {"time": self.time}
        for name, values in self.signals.items():
            if values.ndim == 1:
                columns[name] = values
            else:
                columns |= {f"{name}[{i}]": column for i, column in enumerate(values.T)}
        return columns

    def save(self, path: PathLike) -> None:
        """Write CSV or Parquet, by the suffix."""
        from ..files.tables import result_file

        with result_file(path) as write:
            write(self.to_frame())


def join_results(chunks: Sequence[Result]) -> Result:
    """Consecutive chunks of one run as one result."""
    last = chunks[-1]
    references = [chunk.reference for chunk in chunks if chunk.reference is not None]
    return dataclasses.replace(
        last,
        time=np.concatenate([chunk.time for chunk in chunks]),
        signals={name: np.concatenate([chunk.signals[name] for chunk in chunks]) for name in last.signals},
        reference=np.concatenate(references) if len(references) == len(chunks) else None,
    )


def rows_of(result: Result, rows: slice | NDArray[np.intp]) -> Result:
    """Some of a result's samples. A slice needs no copy."""
    return dataclasses.replace(
        result,
        time=result.time[rows],
        signals={name: values[rows] for name, values in result.signals.items()},
        reference=None if result.reference is None else result.reference[rows],
    )
