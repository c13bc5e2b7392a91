"""Decide by the headers which column plays which role. Where only values can tell, keep the candidates."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ...errors import CellwireError, quoted
from ..notation import names
from ..notation.packed_dates import Packing
from ..notation.units import CLOCKS, EXTREMES, ROLES, VECTORS, Unit, parse_label
from ..notation.vendors import Vendor, recognise
from ..options import LogOptions

_MOST_THERMOMETERS, _MOST_VOLTMETERS = 32, 4


@dataclass(frozen=True)
class Columns:
    """Where each role is, by position.

    Attributes:
        roles: The column of each role that has a single one.
        vectors: The numbered columns of ``cell_voltage`` and ``cell_temperature``.
        thermometers: The candidates for temperature, best first.
        voltmeters: Further columns that may be the voltage, best first.
        rivals: Those of them whose headers are as good as that of the voltage's column.
        clock: The role that time is taken from.
        spare_clocks: Further columns of times, each with its role.
        packing: How the clock's digits hold a date, if they do.
        restarts_with_steps: Whether the clock starts afresh with each step.
        adds_date: Whether the clock is a time of day, and the date's column has the day.
    """

    headers: Sequence[str]
    vendor: Vendor
    roles: dict[str, int]
    extra: dict[str, int] = field(default_factory=dict)
    vectors: dict[str, list[int]] = field(default_factory=dict)
    thermometers: Sequence[int] = ()
    voltmeters: Sequence[int] = ()
    rivals: Sequence[int] = ()
    clock: str = "time"
    spare_clocks: Sequence[tuple[str, int]] = ()
    packing: Packing | None = None
    restarts_with_steps: bool = False
    adds_date: bool = False

    @property
    def is_cycler(self) -> bool:
        """Whether the rows are a cycler's, which logs all the while, however sparsely."""
        return bool(self.vendor.name or self.roles.keys() & {"step", "step_time"})

    @property
    def number_positions(self) -> dict[str, int]:
        """The single columns that are read as numbers, by the keys under which their values are kept."""
        return {
            **{role: at for role, at in self.roles.items() if role not in (*CLOCKS, "battery")},
            **{f"thermometer {position}": position for position in self.thermometers},
            **{f"voltmeter {position}": position for position in self.voltmeters},
            **{f"extra {name}": position for name, position in self.extra.items()},
        }

    def header(self, role: str) -> str:
        return self.headers[self.vectors[role][0] if role in VECTORS else self.roles[role]]

    def labelled_unit(self, role: str) -> Unit | None:
        """The unit that the role's header states."""
        label = parse_label(self.header(role))
        return label.unit if label.has_unit_of(ROLES[role]) else None


def choose_columns(
    source: str, headers: Sequence[str], preamble: str, options: LogOptions, need_voltage: bool
) -> Columns:
    """Give each role its column, or refuse if a needed one is missing or has two candidates."""
    vendor = recognise(headers, preamble)
    roles = {
        role: names.position_of(source, headers, header)
        for role, header in options.columns.items()
        if header.lower() != "none" and role not in VECTORS
    }
    extra = {name: names.position_of(source, headers, header) for name, header in options.extra.items()}
    if len(set(roles.values())) < len(roles):
        raise CellwireError("--column gives one column two roles.")
    settled, stated_clocks = set(options.columns), [role for role in CLOCKS if role in roles]
    settled |= {"charged", "discharged"} if "counter" in settled else set()
    settled |= {"time"} if "step_time" in roles else set()
    vectors = _vectors(source, headers, options, roles.values())

    def ranks(role: str, taken: Iterable[int] = (), guess: bool = False) -> list[list[int]]:
        patterns = (*vendor.columns.get(role, ()), *names.NAMES.get(role, ()))
        found = list(names.called(headers, role, patterns))
        if role in EXTREMES:
            found = [[position for position, name in enumerate(headers) if names.is_extreme(name, role)]]
        elif role in ("current", "voltage") or guess:
            found += names.guessed(headers, role)
        used = {*roles.values(), *taken}
        return [free for rank in found if (free := [at for at in rank if at not in used])]

    is_named = any(
        names.called(headers, "current", (*vendor.columns.get("current", ()), *names.NAMES["current"]))
    )
    if not is_named and "current" not in settled and (apart := names.one_way_currents(headers)):
        roles["current"], roles["charge_current"] = apart
        settled.add("current")
    for role in dict.fromkeys((*vendor.columns, *names.NAMES, *EXTREMES)):
        if role not in (*settled, "temperature", "voltage") and (found := ranks(role)):
            roles[role] = _only(source, headers, role, found[0])
    if "time" not in settled and not roles.keys() & set(CLOCKS) and (found := ranks("time", guess=True)):
        roles["time"] = _only(source, headers, "time", found[0])
    spare_clocks = [(role, at) for role in ("time", "date") for rank in ranks(role) for at in rank]

    cells = vectors.get("cell_voltage", [])
    voltages = [] if "voltage" in settled else ranks("voltage", cells)
    is_string = len(cells) > 2 or len(cells) == options.series or "cell_voltage" in settled
    if cells and not (voltages or is_string or "voltage" in settled or "cell" in headers[cells[0]].lower()):
        voltages = [vectors.pop("cell_voltage")]
    rivals = [] if not voltages or _is_one_signal(headers, voltages[0]) else voltages[0][1:]
    if voltages:
        roles["voltage"] = voltages[0][0] if rivals else _only(source, headers, "voltage", voltages[0])
    voltmeters = dict.fromkeys(at for rank in voltages for at in rank if at != roles["voltage"])

    if not {"charged", "discharged"} <= roles.keys():
        alone = [roles.pop(role) for role in ("charged", "discharged") if role in roles]
        roles |= {"counter": alone[0]} if alone and not roles.keys() & {"current", "counter"} else {}
    needed = {"time": CLOCKS, "current": ("current", "counter", "charged")}
    needed |= {"voltage": ("voltage", "cell_voltage", "max_cell_voltage")} if need_voltage else {}
    for role, witnesses in needed.items():
        if not {*roles, *vectors} & set(witnesses):
            raise CellwireError(
                f"{source} has no column that is clearly the {role}. Name it with --column {role}=HEADER, "
                f"or give its position from 1. The columns are: {quoted(headers)}."
            )
    if "temperature" in settled:
        thermometers = [roles.pop("temperature")] if "temperature" in roles else []
    else:
        loose = [at for at, name in enumerate(headers) if names.is_battery_temperature(name)]
        found = [*ranks("temperature"), [at for at in loose if at not in roles.values()]]
        thermometers = sorted(
            dict.fromkeys(at for rank in found for at in rank), key=lambda at: names.is_ambient(headers[at])
        )
    clock = next(role for role in stated_clocks or CLOCKS if role in roles)
    others = [(role, roles[role]) for role in ("date", "step_time") if role in roles and role != clock]
    return Columns(
        headers,
        vendor,
        roles,
        extra,
        vectors,
        thermometers[:_MOST_THERMOMETERS],
        list(voltmeters)[: max(_MOST_VOLTMETERS, len(rivals))],
        rivals,
        clock,
        [] if stated_clocks else list(dict.fromkeys(spare_clocks + others)),
        restarts_with_steps=clock == "step_time",
    )


def several_candidates(
    source: str, headers: Sequence[str], role: str, positions: Sequence[int]
) -> CellwireError:
    choices = ", ".join(f"'{headers[position]}' (column {position + 1})" for position in positions[:20])
    return CellwireError(
        f"{source} has several columns that could be the {role}: {choices}. "
        f"Choose with --column {role}=HEADER, or give its position."
    )


def _vectors(
    source: str, headers: Sequence[str], options: LogOptions, taken: Iterable[int]
) -> dict[str, list[int]]:
    """The numbered columns. The user names them with a pattern, such as ``U*``."""
    vectors, used = {}, set(taken)
    for role, quantity in VECTORS.items():
        if (pattern := options.columns.get(role, "").lower()) == "none":
            continue
        if pattern:
            pattern = pattern.replace("[", "[[]")
            found = [at for at, header in enumerate(headers) if fnmatch.fnmatch(header.lower(), pattern)]
            found.sort(key=lambda at: [int(number) for number in re.findall(r"\d+", headers[at])])
            if not found:
                raise CellwireError(
                    f"{source} has no column like '{options.columns[role]}'. Write * for the cell's number. "
                    f"The columns are: {quoted(headers)}."
                )
        else:
            found = [at for at in names.numbered(headers, quantity) if at not in used]
        if len(found) > 1 or (found and (pattern or "cell" in headers[found[0]].lower())):
            vectors[role] = found
    return vectors


def _is_one_signal(headers: Sequence[str], positions: list[int]) -> bool:
    """Whether these columns hold the same thing, each in another unit."""
    labels = [parse_label(headers[position]) for position in positions]
    return len({label.name for label in labels}) == 1 and len({label.unit for label in labels}) == len(labels)


def _only(source: str, headers: Sequence[str], role: str, positions: list[int]) -> int:
    if role == "time":
        positions = [position for position in positions if headers[position] != "T"] or positions
    if role in ("time", "current") and not _is_one_signal(headers, positions):
        raise several_candidates(source, headers, role, positions)
    return next((position for position in positions if parse_label(headers[position]).unit), positions[0])
