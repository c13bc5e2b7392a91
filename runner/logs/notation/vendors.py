"""How the exports of each maker of cyclers differ from a plain table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from .units import parse_label, plain

Sign = Literal["discharge-positive", "charge-positive"]


@dataclass(frozen=True)
class Vendor:
    """How one maker's exports differ from a plain table.

    Attributes:
        name: For the line that says what was inferred.
        headers: Sets of headers. A file that has all of one set is this vendor's.
        preamble: Or a pattern that the text above the header matches.
        sign: Its convention. The data is checked against it.
        columns: Names for a role, written as in ``names.py`` and tried before those.
        units: Units for columns that state none.
        unsigned: Whether some of its exports give the current without a sign.
        binding: False if others write the same headers, so that the sign is only a default.
        headless: For an export that lacks its header: a pattern for a whole row, and the headers.
    """

    name: str
    headers: Sequence[str] = ()
    preamble: str = ""
    sign: Sign | None = "charge-positive"
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=lambda: {"current": "A"})
    unsigned: bool = False
    binding: bool = True
    headless: tuple[str, str] | None = None


VENDORS = (
    Vendor("Landt", ("channelindex datetimeisostring", "record testtime"), preamble=r"\blan(dt|he)\b"),
    Vendor(
        "Arbin",
        ("datapoint testtime", "datetime testtime stepindex cycleindex"),
        units={"current": "A", "time": "s"},
    ),
    Vendor(
        "Neware",
        (
            "datapoint cumulativetime",
            "datapoint totaltime",
            "recordindex",
            "recordid",
            "steptype totaltime",
            "datapoint steptype",
            "时间 总时间",
            "记录序号 相对时间",
        ),
        preamble="^neware",
        columns={
            "time": ("(total|cumulative|test)time|总时间",),
            "step_time": ("(relative|step)?time|(相对)?时间",),
        },
    ),
    Vendor(
        "Maccor",
        ("rec step", "cyc step es"),
        preamble="maccor",
        unsigned=True,
        columns={
            "time": ("test(time)?",),
            "step_time": ("steptime",),
            "temperature": (r"temp\d*", r"aux(temp)?\d*"),
        },
    ),
    Vendor(
        "BioLogic",
        ("nschanges", "ewe time", "ecell time"),
        preamble="(ec|bt)-lab",
        columns={"voltage": ("ecell", "ewe"), "step": ("ns",), "current": ("i",)},
    ),
    Vendor("Basytec", ("dataset command",), "basytec", columns={"step": ("line",), "state": ("command",)}),
    Vendor("Novonix", ("runtime potential stepnumber",), "novonix", columns={"step": ("stepnumber",)}),
    Vendor(
        "Digatron",
        ("progtime", "timestamp ah wh batterytemp", "programduration stepduration"),
        units={"current": "A", "time": "s"},
    ),
    Vendor(
        "Bitrode",
        ("exclude cycle loop steptime", "totaltime loopcounter1 steptime"),
        units={"current": "A", "voltage": "V", "time": "s"},
        headless=(
            r"(No|Yes)(,-?[\d.]+){12},(REST|CHRG|DCHG),\w*,?",
            "Exclude,Time(s),Cycle,Loop,Loop,Loop,Step,StepTime(s),Current(A),Voltage(V),Power(W),"
            "Capacity(Ah),Energy(Wh),Mode,Data",
        ),
    ),
)
BDF = Vendor("Battery Data Format")
CELLWIRE = Vendor("", sign="discharge-positive", units={"current": "A", "voltage": "V"}, binding=False)
UNKNOWN = Vendor("", sign=None, units={}, binding=False)

_BDF_HEADERS = ({"testtime/", "voltage/", "current/"}, {"test_time_second", "voltage_volt", "current_ampere"})


def recognise(headers: Sequence[str], preamble: str) -> Vendor:
    """Whose export has these headers, under this text."""
    names = {parse_label(header).name for header in headers} | set(map(plain, headers))
    starts = {re.sub(r"(?<=/).*|\s", "", header.lower()) for header in headers}
    if any(required <= starts for required in _BDF_HEADERS):
        return BDF
    if [header.lower() for header in headers[:2]] == ["time", "current"] and "ah" not in names:
        return CELLWIRE
    for vendor in VENDORS:
        if any(set(required.split()) <= names for required in vendor.headers):
            return vendor
    for vendor in VENDORS:
        # A title may name a cycler although another program wrote the table.
        if vendor.preamble and re.search(vendor.preamble, preamble, re.I):
            return replace(vendor, binding=False)
    return UNKNOWN


def missing_headers(row: Sequence[str]) -> list[str]:
    """The headers for a first row that can only be one vendor's, or else none."""
    layouts = (vendor.headless for vendor in VENDORS if vendor.headless)
    return next((names.split(",") for pattern, names in layouts if re.fullmatch(pattern, ",".join(row))), [])
