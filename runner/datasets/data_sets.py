"""The public data sets: who measured them, and how their runs are told apart by name."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..errors import CellwireError, suggest


@dataclass(frozen=True)
class Described:
    """What a file's name says about its run."""

    test: str
    ambient: float
    fit: bool
    drive_cycle: bool = False
    start_soc: float = 1.0
    aged: bool = False
    starts_full: bool = True


@dataclass(frozen=True)
class DataSet:
    """Published measurements of one type of cell, rated at ``capacity`` Ah."""

    cell: str
    title: str
    capacity: float
    credit: str
    source: str
    terms: str
    describe: Callable[[Path], Described | None]


def _search(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.I)


def _degrees(text: str) -> float | None:
    """The temperature in a name such as ``25degC``, ``n10degC`` or ``-10degC``."""
    found = _search(r"(n|(?<!\d)-)?(\d+) ?deg?C", text) or _search(r"_(n)?(\d+)dC", text)
    return float(found[2]) * (-1 if found[1] else 1) if found else None


def _samsung(path: Path) -> Described | None:
    if found := _search(r"^(\d+)C_Sample\d_(\w+_)?OCV_SOC_data\.csv$", path.name):
        return Described("OCV points", float(found[1]), fit=True)
    if not _search(r"SP20-\d.*\.xlsx?$", path.name):
        return None
    degrees = _search(r"[_ ](\d+)C[_ .]", path.name)
    ambient = float(degrees[1]) if degrees else 25.0
    if found := _search(r"(BJDST|DST|FUDS|US06)_(\d+)SOC", path.name):
        test, start = found[1].upper(), int(found[2]) / 100
        return Described(test, ambient, test in ("DST", "FUDS") and start == 0.8, True, start)
    if _search("low.?current.?OCV", path.name):
        return Described("OCV", ambient, fit=True)
    if _search("incremental.?OCV", path.name):
        return Described("incremental OCV", ambient, fit=True)
    return None


def _drive_cycle(name: str) -> str | None:
    if found := _search(r"(?:Cycle_|Mixed)(\d+)", name):
        return f"mixed {found[1]}"
    named = re.findall(r"(?<![a-z])(US06|UDDS|LA92|HWFE?T|NN)", name, re.I)
    # A file that names several holds them end to end, with the charges between them left out.
    return named[0].upper().replace("HWFT", "HWFET") if len(named) == 1 else None


def _panasonic(path: Path) -> Described | None:
    name = path.name
    if not _search(r"^\d\d-\d\d-\d\d_\d\d\.\d\d[ _].*\.mat$", name):
        return None
    late = name[6:8] + name[:2] >= "1707"
    ambient = next(
        (found for found in map(_degrees, (name, *path.parts[-2:-5:-1])) if found is not None), None
    )
    if _search("Dis1C", name):
        return Described("1C discharge", 25.0 if ambient is None else ambient, fit=False, aged=late)
    if ambient is None:
        return None
    if _search("C20.OCV", name):
        return Described("OCV", ambient, fit=True)
    if _search("5pulse_HPPC", name) and not _search("dis5", name):
        return Described("HPPC", ambient, fit=True)
    if test := _drive_cycle(name):
        rising = bool(_search("trise", name))
        fit = test in ("mixed 1", "mixed 2", "mixed 3") and not rising
        return Described(test + ", rising temperature" * rising, ambient, fit, True, aged=late or rising)
    return None


#: The last measurement number at each temperature, for files that are not in the publisher's folders.
_LG_AMBIENTS = ((552, 25.0), (562, 40.0), (582, 10.0), (590, 0.0), (604, -10.0), (611, -20.0))
_LG_TESTS = {
    "c20disch": "OCV",
    "hppc": "HPPC",
    "hppc_parsed": "HPPC",
    "dis_0p5c": "0.5C discharge",
    "dis_2c": "2C discharge",
    "cap_1c": "1C discharge",
}


def _lg(path: Path) -> Described | None:
    found = _search(r"^(\d{3})_(\w+)\.csv$", path.name)
    if not found or not 549 <= int(found[1]) <= _LG_AMBIENTS[-1][0]:
        return None
    ambient = _degrees(path.parent.name)
    if ambient is None:
        ambient = next(degrees for last, degrees in _LG_AMBIENTS if int(found[1]) <= last)
    if test := _LG_TESTS.get(found[2].lower()):
        return Described(test, ambient, fit=test != "1C discharge")
    test = _drive_cycle(found[2])
    return Described(test, ambient, fit=False, drive_cycle=True) if test else None


def _a123(path: Path) -> Described | None:
    if found := _search(r"^A\d{3}_CCCV_(\d)C\.mat$", path.name):
        return Described(f"{found[1]}C charge", 25.0, fit=True, start_soc=0.0, starts_full=False)
    if _search(r"^A\d{3}_PeriodicPulseData\.mat$", path.name):
        return Described("periodic pulses", 25.0, fit=True)
    found = _search(r"^A\d{3}_(OCV|DYN|UDDS)(?:_\d+)?_([PN])(\d+)\.mat$", path.name)
    if not found:
        return None
    test = found[1].upper().replace("DYN", "dynamic")
    ambient = float(found[3]) * (-1 if found[2].upper() == "N" else 1)
    held_out = test == "UDDS" or (test == "dynamic" and ambient not in (5, 25, 45))
    return Described(test, ambient, not held_out, drive_cycle=test != "OCV")


def _leaf(path: Path) -> Described | None:
    # The C/15 cycling is left out: its leads add forty times the cell's own resistance.
    if found := _search(r"^cell-low-current-hppc-(\d+)c(-\d)?\.csv$", path.name):
        return Described("HPPC", float(found[1]), fit=True, starts_full=False)
    if found := _search(r"^cell-discharge-bitrode-(\d)c\.csv$", path.name):
        return Described(f"{found[1]}C discharge", 25.0, fit=found[1] == "1", starts_full=False)
    return None


DATA_SETS = (
    DataSet(
        "samsung-20r",
        "Samsung INR18650-20R, NMC",
        2.0,
        "CALCE, University of Maryland; Zheng et al.",
        "doi:10.1016/j.apenergy.2016.09.010",
        "open access with citation; no licence stated",
        _samsung,
    ),
    DataSet(
        "panasonic-18650pf",
        "Panasonic 18650PF, NCA",
        2.9,
        "P. Kollmeyer, University of Wisconsin–Madison",
        "doi:10.17632/wykht8y7tg.1",
        "CC BY 4.0, as others report",
        _panasonic,
    ),
    DataSet(
        "lg-hg2",
        "LG 18650HG2, NMC",
        3.0,
        "Kollmeyer, Naguib and Skells, McMaster University",
        "doi:10.17632/b5mj79w5w9.2",
        "CC BY 4.0, as others report",
        _lg,
    ),
    DataSet(
        "a123-26650",
        "A123 26650, LFP",
        2.5,
        "A. Kawakita de Souza, University of Colorado Colorado Springs",
        "doi:10.17632/p8kf893yv3.1",
        "CC BY 4.0",
        _a123,
    ),
    DataSet(
        "a123-18650",
        "A123 18650, LFP",
        1.1,
        "CALCE, University of Maryland",
        "calce.umd.edu/battery-data",
        "open access with citation; no licence stated",
        lambda _: None,  # Its drive cycles are in one file, which find_days divides.
    ),
    DataSet(
        "nissan-leaf",
        "A cell of the 2013 Nissan Leaf, LMO with LNO",
        33.1,
        "G. Wiggins, S. Allu and H. Wang, Oak Ridge National Laboratory",
        "doi:10.5281/zenodo.2580327",
        "MIT, in the repository batterysim/equiv-circ-model",
        _leaf,
    ),
)


def data_set(cell: str) -> DataSet:
    """The data set for a cell's name."""
    for known in DATA_SETS:
        if known.cell == cell:
            return known
    raise CellwireError(
        f"There is no data set '{cell}'. {suggest(cell, (known.cell for known in DATA_SETS))}"
    )
