"""What ``run`` tells the user about the log and the result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TextIO

from ..engine.result import Result
from ..engine.scores import ErrorTally, is_soc
from ..errors import CellwireError
from ..graph.build import Built
from ..logs import Gap, Log
from ..logs.profile import profile_start
from .reading_notes import in_one_line
from .terminal import note, print_table, say_written, warn

USABLE_SOC = "soc_usable"
_WHOLE, _PROFILE = "whole run", "drive profile"


class Summary:
    """Gathers, chunk by chunk, what is printed at the end."""

    def __init__(self, built: Built, usable_reference: bool) -> None:
        self.built = built
        self.samples = 0
        self.interrupted = False
        self.failure: CellwireError | None = None
        self._scored = [
            name
            for name in built.outputs
            if (name == USABLE_SOC if usable_reference else is_soc(name))
            and not (built.reference and built.signals[name] == built.signals[built.reference])
        ]
        self._tallies: dict[tuple[str, str], ErrorTally] = defaultdict(ErrorTally)
        self._last: Result | None = None
        self._profile_from: float | None = None
        self._is_out_of_range = False
        self._log: Log | None = None
        self._gaps: set[Gap] = set()

    def watch(self, log: Log) -> Log:
        """Say what there is to say about a piece of the log, and pass it on."""
        self._log = log
        self._gaps.update(log.gaps)
        if self.built.cell and not self._is_out_of_range:
            for text in self.built.cell.range_warnings(log):
                self._is_out_of_range = True
                warn(text)
        return log

    def find_profile(self, log: Log) -> None:
        """Score the drive profile apart, if something comes before it."""
        if log.reference is not None and (first := profile_start(log.time, log.current, log.step)):
            self._profile_from = float(log.time[first])

    def add(self, chunk: Result) -> None:
        self.samples += len(chunk)
        self._last = chunk
        if chunk.reference is None:
            return
        for name in (name for name in self._scored if chunk[name].ndim == 1):
            self._tallies[name, _WHOLE].add(chunk[name], chunk.reference)
            if self._profile_from is not None:
                inside = chunk.time >= self._profile_from
                self._tallies[name, _PROFILE].add(chunk[name][inside], chunk.reference[inside])

    def show(self, seconds: float, files: Sequence[Path], stream: TextIO) -> None:
        """Print how the log was read, the errors or else the last values, and how the run ended."""
        if self._last is None:
            return
        if self._log is not None:
            note(in_one_line(self._log, self._gaps, "temperature" in self.built.inputs))
        last, built = self._last, self.built
        scores = {key: errors for key, tally in self._tallies.items() if (errors := tally.errors()).samples}
        with redirect_stdout(stream):
            cell = f" on {built.cell.name}" if built.cell else ""
            print(f"{built.name}{cell}{'' if built.inputs else ' (simulated data)'}")
            if scores:
                print_table(
                    [
                        "Against the BMS, in points"
                        if self._log and self._log.reference_is_from_bms
                        else "Error in points",
                        "",
                        "RMSE",
                        "MAE",
                        "max",
                        "samples",
                    ],
                    [
                        [*key, f"{e.rmse:.2f}", f"{e.mae:.2f}", f"{e.maximum:.2f}", f"{e.samples:,}"]
                        for key, e in scores.items()
                    ],
                    left=2,
                )
            if finals := [name for name in built.outputs if last[name].ndim == 1 and not scores]:
                units = {
                    name: unit for name in finals if (unit := built.signals[name].unit) not in (None, "1")
                }
                rows = [[name, f"{last[name][-1]:.5g}", units.get(name, "")] for name in finals]
                print_table(["Output", "last value", ""], rows)
            ending = (
                "interrupted"
                if self.interrupted
                else "ended by a stop block"
                if last.ending == "stopped"
                else ""
            )
            span = f"{self.samples:,} samples, to {round(last.time[-1], 1):,.12g} s"
            print(f"{span}{ending and f' ({ending})'}, took {seconds:.2f} s.")
            say_written(*files)
