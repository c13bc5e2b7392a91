"""What columns are called in general, and which headers go by those names.

Names are regular expressions for a header without its unit, case, spaces and punctuation. Earlier ones win.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ...errors import CellwireError, suggest
from .units import CLOCKS, EXTREMES, ROLES, Label, parse_label, plain

_PACK = "pack|total|tot|sum|hv|string|stack|module|traction"
_BATTERY = f"{_PACK}|b?cell|batt?|battery|terminal"
#: Words before or after a quantity that leave it the battery's own.
_AFFIX = (
    rf"({_BATTERY}|measured|meas|actual|bms|bmu|bcu|ess|main|dc|bus|sys|system|sensor|ina\d+|inst|value|now)"
)
_CURRENT, _VOLTAGE = "(current|curr?|amps?|amperage|i)", "(voltage|volts?|vol|potential|v|u)"
_TEMPERATURE = "(temp(eratur|erature|érature|eratura)?s?|温度)"
_CAPACITY = "(capacity|cap|ah|q)"
_TRUE_SOC = "(true|ref|reference|actual)soc|soc(true|ref|reference|actual)"
TIME_WORD = re.compile("time|timestamps?|t|ts|zeit|date|datetime")
_AMBIENT = re.compile(r"amb|chamber|^air|^ev(temp|\d|$)|^(t|temp(erature)?)?(env|air|room|oven|outside)|环境")

NAMES: Mapping[str, Sequence[str]] = {
    "time": (
        "(test|total|cumulative|prog|program|run|elapsed|experiment)time|timeelapsed|elapsed|programduration"
        "|总时间|测试时间",
        "time|zeit|temps|tiempo|时间",
        "t|duration|reltime|relativetime|uptime|time(since)?(boot|start)",
    ),
    "step_time": ("steptime|tstep|stepduration|工步时间|相对时间",),
    "date": (
        "date(and)?time(isostring)?|timestamps?|(absolute|real|system|unix|dpt)time|epoch(time)?|绝对时间|数据时间",
        "date|datum|日期",
        "lastchanged",
        "lastupdated|(created|recorded)at|utc|rtc",
    ),
    "current": (
        "current|strom|courant|corriente|总?电流",
        f"({_BATTERY})+{_CURRENT}|(current|i)({_BATTERY})+",
        "(measured|meas|actual)?(current|curr?|i)|(current|i)(measured|meas|actual)",
        "load(current|curr?|i)|(current|i)load",
        f"({_AFFIX}|shunt)*{_CURRENT}({_AFFIX}|shunt)*",
    ),
    "voltage": (
        "voltage|spannung|tension|voltaje|总?电压",
        f"{_AFFIX}*({_PACK}){_AFFIX}*{_VOLTAGE}{_AFFIX}*|{_VOLTAGE}({_PACK})",
        f"(batt?|battery|terminal){_VOLTAGE}|(voltage|v|u|e)(batt?|battery|terminal)",
        f"(cell|measured|meas|actual)?{_VOLTAGE}|(voltage|v|u|e)(cell|measured|meas|actual)|vt",
        f"load{_VOLTAGE}|(voltage|v|u|e)load",
        f"{_AFFIX}*{_VOLTAGE}{_AFFIX}*",
        f"{_AFFIX}*(avg|average|mean){_AFFIX}*{_VOLTAGE}|{_AFFIX}*{_VOLTAGE}(avg|average|mean)",
    ),
    "temperature": (
        r"(cell|batt?|battery|surface)temp(erature)?t?\d*|t(emp|emperature)?(cell|batt?|battery|surf|surface)",
        rf"(aux|log|辅助)?\d*{_TEMPERATURE}(measured)?[at]?\d*",
        rf"({_BATTERY}|bms)?t\d*|ts\d*",
        "t(amb|ambient|env|air)",
    ),
    "soc": (
        _TRUE_SOC,
        "soc|stateofcharge",
        f"({_AFFIX}|vhc|vehicle|display(ed)?)*(r?soc|stateofcharge){_AFFIX}*",
        r"(?!.*(min|max|target|limit|cell\d)).*(batt|bms|shunt).*(soc|stateofcharge)",
    ),
    "charged": (f"(charge|charging|chg){_CAPACITY}|qcharge|capacityofcharge|chgah|充电容量",),
    "discharged": (f"(discharge|discharging|dchg|dis){_CAPACITY}|qdischarge|capacityofdischarge|放电容量",),
    "counter": (
        "netcapacity|ahaccu|qqo|ah|mah|m?amphr|amphours?",
        "capacity|cap|容量",
        f"currtot|discharged|consumed|{_AFFIX}*((consumed|used|remaining)({_CAPACITY}|mah)|(ah|charge|coulomb)count(er)?)",
    ),
    "step": ("step(index|id|no)?|工步号|工步序号", "stepnumber|stepcount|pgmstep"),
    "state": ("status|state|mode|md|step(type|name|mode)|direction|状态|工步类型|工步状态",),
    "battery": ("instance|vin|(batt?|battery|pack|cell|device|vehicle)id",),
}

#: Words that make a column something other than a measurement of the battery.
_NOT_MEASURED = re.compile(
    "set(point)?|lim(it)?|max(imum)?|min(imum)?|highest|lowest|peak|target|nominal|rated|req(uest(ed)?)?"
    "|allowed|cutoff|delta|diff(erence)?|d|ocv|open|rest(ing)?|start|end|alarm|fault|warning|status|flag"
    "|id|no|num(ber)?|index|pos(ition)?|count|rate|rise|spread|error|threshold|charge|capacity"
)
_OTHER_DEVICE = re.compile(
    "motor|inverter|solar|pv|panel|grid|ac|mains|charger|output|input|lv|usb|supply|fan|heater|pump|coolant"
    "|mos(fet)?|fet|pcb|board|cpu|mcu|chip|die|ic|shunt|relay|balanc(e|er|ing)|bal|cabin|starter|axis"
    "|intake|inlet|outlet|exhaust|engine|oil|tyre|tire|controller"
)
_CABIN = "cabin|interior|inside|indoor|hvac|climate|evaporator|vent|seat"
_LOOSELY = {
    "current": ("current|curr|amps|amperage", "(dis)?charg(e|ing)|d?chg|aux|phase|leak(age)?"),
    "voltage": ("voltage|volts?", "(dis)?charg(e|ing)|d?chg|aux|phase|ref|12|cell"),
    "time": ("time|timestamp|ts|clock", "step|cycle|remaining|(dis)?charg(e|ing)|d?chg"),
}
_IS_TEMPERATURE = re.compile(rf"{_TEMPERATURE}|tmp|ntc|therm(istor|ocouple|o)?|.*温度.*")
_ENDS = {"max": "max(imum)?|highest|high|hi|.*最高.*", "min": "min(imum)?|lowest|low|lo|.*最低.*"}
_OF_CELL_VOLTAGE = re.compile(rf"{_AFFIX}|{_VOLTAGE}s?|cells?|vc(ell)?|c[vp]|mod|[a-z]|\d+|(单体|电池|电压)+")


def called(headers: Sequence[str], role: str, patterns: Sequence[str]) -> Iterator[list[int]]:
    """For each pattern in turn, the positions of the headers that go by it."""
    for pattern in patterns:
        yield [position for position, header in enumerate(headers) if _is_called(header, role, pattern)]


def guessed(headers: Sequence[str], role: str) -> Iterator[list[int]]:
    """Candidates for time, current or voltage where no header has a usual name, the likeliest first."""
    labels = list(map(parse_label, headers))
    ending, excluded = _LOOSELY[role]
    by_word = [
        position
        for position, label in enumerate(labels)
        if label.words
        and re.fullmatch(ending, label.words[-1])
        and (label.unit is None or label.has_unit_of(role))
        and not _has_word(label, excluded, _NOT_MEASURED, _OTHER_DEVICE)
    ]
    by_unit = [
        position
        for position, label in enumerate(labels)
        if label.has_unit_of(role)
        and not re.search("set|limit|max|min|start|end|target|nominal|ocv|control|range", label.name)
    ]
    yield [position for position in by_word if _has_word(labels[position], f"{_BATTERY}|bms")]
    yield [position for position in by_unit if not labels[position].name]
    yield [position for position in by_unit if not _has_word(labels[position], "aux", _OTHER_DEVICE)]
    yield by_word
    yield by_unit
    yield [position for position, header in enumerate(headers) if role == "current" and header == "A"]


def roles_named(headers: Sequence[str]) -> set[str]:
    """Which of time, current and voltage these headers seem to name."""
    if {"time", "current", "voltage"}.issubset(headers):
        return {"time", "current", "voltage"}
    named = {role for role in (*CLOCKS, "current", "voltage") if any(called(headers, role, NAMES[role]))}
    named |= {role for role in _LOOSELY if role not in named and any(guessed(headers, role))}
    return {"time" if role in CLOCKS else role for role in named}


def position_of(source: str, headers: Sequence[str], wanted: str) -> int:
    """The column that a user means by a header, with or without its unit, or by a position from 1."""
    for found in (
        [position for position, header in enumerate(headers) if header == wanted],
        [int(wanted) - 1] if wanted.isdecimal() and 1 <= int(wanted) <= len(headers) else [],
        [position for position, header in enumerate(headers) if plain(header) == plain(wanted)],
        [position for position, header in enumerate(headers) if parse_label(header).name == plain(wanted)],
        [position for position, header in enumerate(headers) if plain(header.split(",")[0]) == plain(wanted)],
    ):
        if len(found) > 1:
            places = " or ".join(str(position + 1) for position in found)
            raise CellwireError(f"{source} has several columns '{wanted}'. Give the position: {places}.")
        if found:
            return found[0]
    raise CellwireError(f"{source} has no column '{wanted}'. {suggest(wanted, headers)}")


def one_way_currents(headers: Sequence[str]) -> tuple[int, int] | None:
    """The columns of the discharge current and the charge current, if the log has them apart."""
    ways = ("(discharg(e|ing)|dchg|dsg|dis)", "(charg(e|ing)|chg)")
    patterns = (f"{_AFFIX}*({way}{_CURRENT}|{_CURRENT}{way})" for way in ways)
    out, into = called(headers, "current", list(patterns))
    return (out[0], into[0]) if len(out) == len(into) == 1 else None


def is_time(header: str) -> bool:
    """Whether a header may be that of one signal's own times, as ``t_current`` is. ``T`` is a temperature."""
    label = parse_label(header)
    is_other = re.search("step|cycle", label.name) or re.fullmatch(r"Ts?\d*", header)
    fits = label.unit is None or label.has_unit_of("time") or label.name in ("time", "timestamp")
    return fits and not is_other and _has_word(label, TIME_WORD)


def is_charge_of_row(header: str) -> bool:
    """Whether a column has the charge that moved in each row, as BioLogic's ``dq`` does."""
    label = parse_label(header)
    return label.has_unit_of("charge") and bool(re.fullmatch("(d|delta|δ)(q|ah|capacity|charge)", label.name))


def is_of_pack(header: str) -> bool:
    return _has_word(parse_label(header), _PACK, "总.*")


def is_true_soc(header: str) -> bool:
    return bool(re.fullmatch(_TRUE_SOC, parse_label(header).name))


def is_ambient(header: str) -> bool:
    """Whether a temperature is that of the air or the chamber."""
    return bool(_AMBIENT.search(parse_label(header).name))


def is_of_cabin(header: str) -> bool:
    """Whether a temperature is that of a vehicle's cabin, or of its air conditioning."""
    label = parse_label(header)
    return _has_word(label, _CABIN) and not _has_word(label, _BATTERY)


def might_be_temperature(header: str) -> bool:
    """Whether anything in a header speaks of a temperature."""
    label = parse_label(header)
    in_degrees = label.has_unit_of("temperature") and not _has_word(label, "cycle|rate|charge")
    return in_degrees or _has_word(label, _IS_TEMPERATURE) or bool(re.search("temp(?!s$|o|t)", label.name))


def is_battery_temperature(header: str) -> bool:
    """Whether a header of no usual name is a temperature of the battery, or of the air around it."""
    label = parse_label(header)
    named = label.unit is None and not label.foreign and _has_word(label, _IS_TEMPERATURE)
    is_degrees = label.has_unit_of("temperature") and (
        re.search(r"(?i)°|℃|deg|cels|kelvin|[(\[][CK][)\]]", header)
        or _has_word(label, _IS_TEMPERATURE, _BATTERY, "t|tc|probe|sensor|surface|ambient")
    )
    return (
        bool(named or is_degrees)
        and not is_of_cabin(header)
        and not _has_word(label, _NOT_MEASURED, _OTHER_DEVICE, *_ENDS.values())
    )


def is_extreme(header: str, role: str) -> bool:
    """Whether a header names the highest or lowest cell's voltage or temperature."""
    end, quantity, label = role[:3], EXTREMES[role], parse_label(header)
    rest = "".join(word for word in label.words if not re.fullmatch(_ENDS[end], word))
    if rest == label.name:
        rest = re.sub("max(imum)?" if end == "max" else "min(imum)?", "", rest, count=1)
    word = _VOLTAGE if quantity == "voltage" else f"({_TEMPERATURE}|t)"
    chinese = re.fullmatch(_ENDS[end], label.name) and re.search(
        "电压值?$|电压最.值" if quantity == "voltage" else "温度值?$", label.name
    )
    # An entity of a home-automation system starts with its device's name, which may be anything.
    device = ".*" if re.search("cell|bms|batt", rest) else ""
    named = re.fullmatch(f"{device}{_AFFIX}*(single)?{word}{_AFFIX}*", rest)
    by_unit = label.has_unit_of(quantity) and re.fullmatch(f"{_AFFIX}*", rest)
    fits = label.unit is None or label.has_unit_of(quantity)
    is_limit = re.search("charg|chg|allow|lim|pack.*volt", rest) and "cell" not in rest[-12:]
    is_record = re.search("hist|lifetime|alltime", rest)
    return bool(fits and rest != label.name and (named or by_unit or chinese) and not (is_limit or is_record))


def numbered(headers: Sequence[str], quantity: str) -> list[int]:
    """The largest set of voltages or temperatures whose headers differ only in numbers, in their order."""
    sets = defaultdict(list)
    for position, label in enumerate(map(parse_label, headers)):
        numbers = tuple(int(word) for word in label.words if word.isdecimal())
        if quantity == "temperature":
            fits = not is_ambient(headers[position]) and (
                is_battery_temperature(headers[position]) or re.fullmatch(rf"{_AFFIX}*t\d+", label.name)
            )
        else:
            fits = (label.unit is None or label.has_unit_of("voltage")) and _is_cell_voltage(label)
        if numbers and fits:
            sets[re.sub(r"\d+", "#", label.name), label.unit].append((numbers, position))
    largest = max([*sets.values(), []], key=len)
    return [position for _, position in sorted(largest)]


def _is_cell_voltage(label: Label) -> bool:
    if label.foreign or _has_word(label, _NOT_MEASURED, _OTHER_DEVICE, _IS_TEMPERATURE):
        return False
    words = [part for word in label.words for part in re.split("(cells?)", word) if part]
    words = words[words.index("cell") :] if "cell" in words else words
    named = any(re.fullmatch(f"{_VOLTAGE}s?|cells?|c|vc|c[vp]|.*电压", word) for word in words)
    return label.unit is not None or (named and all(map(_OF_CELL_VOLTAGE.fullmatch, words)))


def _has_word(label: Label, *patterns: str | re.Pattern[str]) -> bool:
    return any(re.fullmatch(pattern, word) for pattern in patterns for word in label.words)


def _is_called(header: str, role: str, pattern: str) -> bool:
    label = parse_label(header)
    if label.foreign and ROLES[role] == "charge":
        return False
    fits = label.unit is None or label.has_unit_of(ROLES[role] or "soc")
    return bool((fits and re.fullmatch(pattern, label.name)) or re.fullmatch(pattern, plain(header)))
