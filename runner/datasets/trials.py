"""Whole lives, and cells that Cellwire was not designed on. Each is read with what a user would state."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import CellwireError, suggest
from ..files.output import PathLike
from ..logs import Log, LogOptions
from .data_sets import DataSet
from .opening import open_log, open_record
from .runs import Role, files_under


def _data_set(cell: str, title: str, capacity: float, credit: str, source: str, terms: str) -> DataSet:
    return DataSet(cell, title, capacity, credit, source, terms, lambda _: None)


LIVES = (
    _data_set(
        "calce-cs2",
        "A prismatic LCO cell, over its life",
        1.1,
        "CALCE, University of Maryland",
        "calce.umd.edu/battery-data",
        "open access with citation; no licence stated",
    ),
    _data_set(
        "nasa-18650",
        "An 18650 cell, over its life",
        2.0,
        "B. Saha and K. Goebel, NASA Ames",
        "NASA Prognostics Data Repository",
        "open access with citation",
    ),
)
"""These have shipped cells."""
_ABOUT_ENERGY = "About:Energy Limited", "its BPX parameterisation", "CC BY-SA 4.0"
NEW_CELLS = (
    _data_set("about-energy-lfp", "An LFP 18650", 2.0, *_ABOUT_ENERGY),
    _data_set("about-energy-nmc", "An NMC111 pouch cell", 12.5, *_ABOUT_ENERGY),
    _data_set(
        "sodium-ion",
        "Hakadi 18650, sodium-ion",
        1.5,
        "MaxMax-embedded",
        "the repository MaxMax-embedded/hakadi_soidum_ion_18650",
        "CC0",
    ),
    _data_set(
        "lfp-plateau",
        "An LFP cell between 20 and 80%",
        1.2,
        "Shi, Jiang, Tao, Lee, Borah and Moura",
        "arXiv:2507.01173",
        "MIT",
    ),
    _data_set(
        "lg-m50",
        "LG M50, NMC",
        5.0,
        "W. D. Widanage",
        "the repository WDWidanage/Simscape-Battery-Library",
        "no licence stated",
    ),
)


@dataclass(frozen=True)
class Trial:
    """One record of such a cell.

    Attributes:
        cell: The data set.
        role: ``fit`` if it may be used to fit, train or tune; ``test`` if it is kept for scoring.
        pattern: A regular expression for the names of its files, without their endings.
        options: What its files cannot tell.
    """

    cell: str
    name: str
    role: Role
    pattern: str
    options: LogOptions = field(default_factory=LogOptions)
    paths: tuple[Path, ...] = ()

    @property
    def capacity(self) -> float:
        """The cell's rated Ah."""
        return next(data.capacity for data in (*LIVES, *NEW_CELLS) if data.cell == self.cell)

    @property
    def is_life(self) -> bool:
        return any(data.cell == self.cell for data in LIVES)

    def load(self) -> Log:
        """The files as one log. Its reference SOC is counted on the rated capacity."""
        if len(self.paths) > 1:
            log = open_record(self.paths, self.options, capacity=self.capacity)
        else:
            log = open_log(self.paths[0], self.options, capacity=self.capacity)
        return dataclasses.replace(log, source=self.name, stated="")


_AT_25 = LogOptions(temperature=25.0)
_IN_MS = LogOptions(temperature=25.0, units={"time": "ms"})
_PLATEAU, _PLATEAU_TEST_BEGINS = "Long_flat_zone_data_25_degree", 44_000.0
_M50 = {"time": "timeVec", "current": "currVec", "voltage": "volVec", "temperature": "cellTemp_mid"}
TRIALS = (
    Trial("calce-cs2", "CS2_35", "fit", r"CS2_35(_\d+){3}", _AT_25),
    Trial("calce-cs2", "CS2_36", "test", r"CS2_36(_\d+){3}", _AT_25),
    Trial("nasa-18650", "B0005", "fit", "B0005"),
    Trial("nasa-18650", "B0006", "test", "B0006"),
    *(
        Trial(f"about-energy-{kind.lower()}", rate.replace("o", "/"), "fit", f"{kind}_25degC_{rate}", _AT_25)
        for kind in ("LFP", "NMC")
        for rate in ("Co20", "Co2", "1C", "2C")
    ),
    *(
        Trial(
            f"about-energy-{kind.lower()}",
            "drive",
            "test",
            f"{kind}_25degC_DriveCycle",
            LogOptions(temperature=25.0, start_soc=1.0),
        )
        for kind in ("LFP", "NMC")
    ),
    *(
        Trial("sodium-ion", run, "test" if run == "1c-2-2" else "fit", f"static_test_{run}", _IN_MS)
        for run in ("0c5-2-2", "1c-2-2", "1c5-2-2", "2c-2-1")
    ),
    Trial(
        "lfp-plateau",
        "first drives",
        "fit",
        _PLATEAU,
        LogOptions(temperature=25.0, time_range=(None, _PLATEAU_TEST_BEGINS)),
    ),
    Trial(
        "lfp-plateau",
        "later drives",
        "test",
        _PLATEAU,
        LogOptions(temperature=25.0, time_range=(_PLATEAU_TEST_BEGINS, None)),
    ),
    *(
        Trial(
            "lg-m50",
            f"{rate.replace('p', '.')} at {degrees} °C",
            "test" if rate == "1C" else "fit",
            "LGM50_5Ah_RateTest",
            LogOptions(sheet=f"T{degrees}.cRate_{rate}", columns=_M50),
        )
        for degrees in (0, 10, 25, 45)
        for rate in ("0p1C", "0p5C", "1C", "1p5C" if degrees == 45 else "2C")
    ),
)


def find_trials(folder: PathLike, cell: str | None = None, role: str | None = None) -> list[Trial]:
    """The trials whose files are somewhere under a folder, known by their published names."""
    if role not in (None, "fit", "test"):
        raise CellwireError(f"A trial's role is fit or test, not '{role}'.")
    if cell is not None and cell not in (cells := [data.cell for data in (*LIVES, *NEW_CELLS)]):
        raise CellwireError(f"There are no trials of '{cell}'. {suggest(cell, cells)}")
    files, found = {path.stem: path for path in files_under(folder)}, []
    for trial in (trial for trial in TRIALS if role in (None, trial.role) and cell in (None, trial.cell)):
        if paths := tuple(path for stem, path in files.items() if re.fullmatch(trial.pattern, stem)):
            found.append(dataclasses.replace(trial, paths=paths))
    return found
