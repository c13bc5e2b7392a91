"""What columns are called, in general and by each maker of cyclers.

Names are regular expressions for a header without its unit, case, spaces and punctuation. Earlier ones win.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..options import Sign
from .units import parse_label, plain

_OF_CELL = "(cell|batt?|battery|terminal|measured|meas|actual|pack|load)"
_CAPACITY = "(capacity|cap|ah|q)"

NAMES: Mapping[str, Sequence[str]] = {
    "time": (
        "(test|total|cumulative|prog|program|run|elapsed|experiment)time|timeelapsed|elapsed",
        "time|zeit|temps|tiempo|时间",
        "t|duration|reltime|relativetime|uptime",
    ),
    "step_time": ("steptime|tstep",),
    "date": ("date(and)?time(isostring)?|timestamp|(absolute|real|system|unix|dpt)time|epoch", "date|datum"),
    "current": (
        "current|strom|courant|corriente|电流",
        f"{_OF_CELL}?(current|curr?|i)|amperage",
        f"(current|i){_OF_CELL}",
    ),
    "voltage": (
        "voltage|spannung|tension|voltaje|电压",
        f"{_OF_CELL}?(voltage|volt|vol|potential|v|u)",
        f"(voltage|v|u|e){_OF_CELL}|vt",
    ),
    "temperature": (
        r"(cell|batt?|battery|surface)temp(erature)?t?\d*|t(emp|emperature)?(cell|batt?|battery|surf|surface)",
        r"(aux|log)?temp(eratur|erature|érature|eratura)?(measured)?t?\d*|温度",
        r"t\d*|ts\d*",
        r"(ambient|chamber|air)temp(erature)?|t(emp|emperature)?(amb|ambient)",
    ),
    "soc": ("(true|ref|reference|actual)soc|soc(true|ref|reference|actual)", "soc|stateofcharge"),
    "charged": (f"(charge|charging|chg){_CAPACITY}|qcharge|capacityofcharge|chgah",),
    "discharged": (f"(discharge|discharging|dchg|dis){_CAPACITY}|qdischarge|capacityofdischarge",),
    "counter": ("netcapacity|ahaccu|qqo|ah|mah|m?amphr|amphours?", "capacity|cap"),
    "step": ("step(index|id|no)?", "stepnumber|stepcount|pgmstep"),
    "state": ("status|state|mode|md|step(type|name|mode)|direction",),
}


@dataclass(frozen=True)
class Vendor:
    """How one maker's exports differ from a plain table.

    Attributes:
        name: For the line that says what was inferred.
        headers: Sets of headers. A file that has all of one set is this vendor's.
        preamble: Or a pattern that the text above the header matches.
        sign: Its convention. The data is checked against it.
        columns: Names for a role, tried before the general ones.
        units: Units for columns that state none.
        unsigned: Whether some of its exports give the current without a sign.
        binding: False if others write the same headers, so that the sign is only a default.
    """

    name: str
    headers: Sequence[str] = ()
    preamble: str = ""
    sign: Sign | None = "charge-positive"
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=lambda: {"current": "A"})
    unsigned: bool = False
    binding: bool = True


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
        ),
        preamble="^neware",
        columns={"time": ("(total|cumulative|test)time",), "step_time": ("(relative|step)?time",)},
    ),
    Vendor(
        "Maccor",
        ("rec step", "cyc step es"),
        preamble="maccor",
        unsigned=True,
        columns={
            "time": ("test(time)?",),
            "step_time": ("steptime",),
            "temperature": (r"(aux|ev)(temp)?\d*",),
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
    Vendor("Digatron", ("progtime", "timestamp ah wh batterytemp"), units={"current": "A", "time": "s"}),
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
