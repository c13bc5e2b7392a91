"""Decide by the headers which column plays which role. Where only values can tell, keep the candidates."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from ...errors import CellwireError, quoted
from ..log import LOGGED
from ..notation import names
from ..notation.log_format import Candidate, LogFormat, is_guessed, patterns_for
from ..notation.packed_dates import Packing
from ..notation.units import CLOCKS, EXTREMES, ROLES, VECTORS, Unit, parse_label, unit_for
from ..options import LogOptions
from .coarse_clock import Tick

_MOST_THERMOMETERS, _MOST_VOLTMETERS = 32, 4
_SMALL_UNITS = {"time": "ms", "current": "mA", "voltage": "mV"}
_GIVE_CURRENT = ("current", "counter", "charged")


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
        stated_time_unit: The unit of time, if the user or the format states it.
        tick: The clock's step, if several rows share each of its times.
    """

    headers: Sequence[str]
    known: Candidate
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
    stated_time_unit: Unit | None = None
    tick: Tick | None = None

    @property
    def format(self) -> LogFormat:
        return self.known.format

    @property
    def is_cycler(self) -> bool:
        """Whether the rows are a cycler's, which logs all the while, however sparsely."""
        return bool(self.format.cycler or self.roles.keys() & {"step", "step_time"})

    @property
    def has_current(self) -> bool:
        """Whether there is a current, or a counter from which it follows."""
        return not self.roles.keys().isdisjoint(_GIVE_CURRENT)

    @property
    def number_positions(self) -> dict[str, int]:
        """The single columns that are read as numbers, by the keys under which their values are kept."""
        return {
            **{role: at for role, at in self.roles.items() if role not in (*CLOCKS, "battery")},
            **{f"thermometer {position}": position for position in self.thermometers},
            **{f"voltmeter {position}": position for position in self.voltmeters},
            **{f"extra {name}": position for name, position in self.extra.items()},
            **{header: at for at, header in enumerate(self.headers) if header == LOGGED},
        }

    @property
    def positions(self) -> list[int]:
        """All columns that are read."""
        return sorted({*self.roles.values(), *self.number_positions.values(), *chain(*self.vectors.values())})

    def header(self, role: str) -> str:
        return self.headers[self.vectors[role][0] if role in VECTORS else self.roles[role]]

    def labelled_unit(self, role: str) -> Unit | None:
        """The unit that the role's header states."""
        label = parse_label(self.header(role))
        return label.unit if label.has_unit_of(ROLES[role]) else None

    @property
    def clock_unit(self) -> Unit | None:
        """The unit of the clock's numbers, as it is stated or labelled."""
        return self.stated_time_unit or self.labelled_unit(self.clock)


def choose_columns(
    source: str,
    headers: Sequence[str],
    known: Candidate,
    options: LogOptions,
    need_voltage: bool,
    need_current: bool = True,
) -> Columns:
    """Give each role its column, or refuse if a needed one is missing or has two candidates."""
    choice = _Choice(source, headers, known.format, options)
    choice.give_single_roles()
    voltmeters, rivals = choice.give_voltage()
    choice.check_complete(need_voltage, need_current)
    thermometers = choice.thermometers()
    clock = next(role for role in CLOCKS if role in choice.roles)
    return Columns(
        headers,
        known,
        choice.roles,
        {name: names.position_of(source, headers, header) for name, header in options.extra.items()},
        choice.vectors,
        thermometers[:_MOST_THERMOMETERS],
        voltmeters[: max(_MOST_VOLTMETERS, len(rivals))],
        rivals,
        clock,
        choice.spare_clocks(clock),
        restarts_with_steps=clock == "step_time",
        stated_time_unit=unit_for("time", options.units["time"]) if "time" in options.units else None,
    )


class _Choice:
    """The roles given so far, starting with those that the user stated."""

    def __init__(self, source: str, headers: Sequence[str], format: LogFormat, options: LogOptions) -> None:
        self._source, self._headers, self._format, self._options = source, headers, format, options
        self.roles: dict[str, int] = {}
        self._problems: list[str] = []
        for role, header in options.columns.items():
            try:
                if header.lower() != "none" and role not in VECTORS:
                    self.roles[role] = names.position_of(source, headers, header)
            except CellwireError as error:
                is_formats = format.columns.get(role) == header
                self._problems.append(
                    f"{error}" + f" The format {format.title} has it as the {role}." * is_formats
                )
        if len(set(self.roles.values())) < len(self.roles):
            raise CellwireError("--column gives one column two roles.")
        self.vectors = _vectors(source, headers, format, options, self.roles.values())
        self._is_clock_stated = bool(self.roles.keys() & {"time", "step_time"})
        self._settled = set(options.columns)
        self._settled |= {"charged", "discharged"} if "counter" in self._settled else set()
        self._settled |= {"time"} if "step_time" in self.roles else set()

    def give_single_roles(self) -> None:
        """All but the voltage and the temperature, for which several candidates are kept."""
        roles, headers = self.roles, self._headers
        is_open = "current" not in self._settled and not self._ranks("current")
        is_open &= is_guessed(self._format, "current")
        if is_open and (apart := names.one_way_currents(headers)):
            roles["current"], roles["charge_current"] = apart
        for role in dict.fromkeys((*self._format.columns, *names.NAMES, *EXTREMES)):
            if role not in ("temperature", "voltage", *VECTORS):
                self._give(role, guess=role == "current")
        if roles.keys().isdisjoint(_GIVE_CURRENT) and "counter" not in self._settled:
            for position in [at for at, header in enumerate(headers) if names.is_charge_of_row(header)][:1]:
                roles["counter"] = position
        if not roles.keys() & set(CLOCKS):
            self._give("time", guess=True)
        if not {"charged", "discharged"} <= roles.keys():
            alone = [roles.pop(role) for role in ("charged", "discharged") if role in roles]
            if alone and not roles.keys() & {"current", "counter"}:
                roles["counter"] = alone[0]

    def give_voltage(self) -> tuple[list[int], list[int]]:
        """Returns the further candidates, and those of them whose claim is as good."""
        if "voltage" in self._settled:
            return [], []
        cells = self.vectors.get("cell_voltage", [])
        ranks = self._ranks("voltage", guess=True, taken=cells)
        # Two numbered voltages with nothing else beside them are two channels, unless they are called cells.
        is_string = len(cells) > 2 or len(cells) == self._options.series or "cell_voltage" in self._settled
        if cells and not (ranks or is_string or "cell" in self._headers[cells[0]].lower()):
            ranks = [self.vectors.pop("cell_voltage")]
        if not ranks:
            return [], []
        rivals = [] if _is_one_signal(self._headers, ranks[0]) else ranks[0][1:]
        chosen = self.roles["voltage"] = ranks[0][0] if rivals else self._only("voltage", ranks[0])
        return list(dict.fromkeys(at for rank in ranks for at in rank if at != chosen)), rivals

    def check_complete(self, need_voltage: bool, need_current: bool) -> None:
        given, voltages = {*self.roles, *self.vectors}, ("voltage", "cell_voltage", "max_cell_voltage")
        needed: dict[str, Sequence[str]] = {"time": CLOCKS}
        needed |= {"current": _GIVE_CURRENT} if need_current or given.isdisjoint(voltages) else {}
        needed |= {"voltage": voltages} if need_voltage else {}
        stated = {role for role, header in self._options.columns.items() if header.lower() != "none"}
        missing = [role for role, sources in needed.items() if (given | stated).isdisjoint(sources)]
        if missing:
            self._problems.append(_missing_columns(self._source, self._headers, missing))
        if self._problems:
            raise CellwireError("\n".join(self._problems))

    def thermometers(self) -> list[int]:
        """The candidates for temperature: those with a usual name first, and the air's last."""
        if "temperature" in self._settled:
            return [self.roles.pop("temperature")] if "temperature" in self.roles else []
        headers, used = self._headers, set(self.roles.values())
        others = [
            at
            for at, name in enumerate(headers if is_guessed(self._format, "temperature") else ())
            if at not in used and names.is_battery_temperature(name)
        ]
        found = dict.fromkeys(at for rank in (*self._ranks("temperature"), others) for at in rank)
        return sorted(found, key=lambda at: names.is_ambient(headers[at]))

    def spare_clocks(self, clock: str) -> list[tuple[str, int]]:
        if self._is_clock_stated:
            return []
        free = [(role, at) for role in ("time", "date") for rank in self._ranks(role) for at in rank]
        given = [
            (role, self.roles[role]) for role in ("date", "step_time") if role in self.roles and role != clock
        ]
        return list(dict.fromkeys(free + given))

    def _give(self, role: str, guess: bool) -> None:
        if role not in (*self._settled, *self.roles) and (ranks := self._ranks(role, guess)):
            self.roles[role] = self._only(role, ranks[0])

    def _only(self, role: str, positions: list[int]) -> int:
        headers = self._headers
        if role == "time":
            positions = [position for position in positions if headers[position] != "T"] or positions
        if role in ("time", "current") and not _is_one_signal(headers, positions):
            self._problems.append(str(several_candidates(self._source, headers, role, positions)))
        return next((position for position in positions if parse_label(headers[position]).unit), positions[0])

    def _ranks(self, role: str, guess: bool = False, taken: Iterable[int] = ()) -> list[list[int]]:
        """The free columns that could play a role, in ranks of equal claims, the best first."""
        headers = self._headers
        ranks = list(names.called(headers, role, patterns_for(self._format, role)))
        if not is_guessed(self._format, role):
            ranks = [rank for rank in ranks if len(rank) == 1] or ranks
        elif role in EXTREMES:
            ranks.append([at for at, name in enumerate(headers) if names.is_extreme(name, role)])
        else:
            ranks += names.called(headers, role, names.NAMES.get(role, ()))
            ranks += names.guessed(headers, role) if guess else []
        used = {*self.roles.values(), *taken}
        return [free for rank in ranks if (free := [at for at in rank if at not in used])]


def _missing_columns(source: str, headers: Sequence[str], roles: Sequence[str]) -> str:
    flags = ", and ".join(f"the {role} with --column {role}=HEADER" for role in roles[1:])
    return (
        f"{source} has no column that is clearly the {', nor the '.join(roles)}. Name the {roles[0]} with "
        f"--column {roles[0]}=HEADER, or give its position from 1. {f'Likewise name {flags}. ' * bool(flags)}"
        f"State any unit that the header does not, as in --unit {roles[0]}={_SMALL_UNITS[roles[0]]}. "
        f"The columns are: {quoted(headers)}."
        + " If no current was measured, only the diagram voltage_gauge can run."
        * (roles == ["current"])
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
    source: str, headers: Sequence[str], format: LogFormat, options: LogOptions, taken: Iterable[int]
) -> dict[str, list[int]]:
    """The numbered columns. The user names them with a pattern, such as ``U*``, or a range of positions."""
    vectors, used = {}, set(taken)

    def numbers(position: int) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", headers[position])]

    for role, quantity in VECTORS.items():
        if (pattern := options.columns.get(role, "").lower()) == "none":
            continue
        is_named = bool(pattern)
        if ends := re.fullmatch(r"(\d+):(-?\d+)", pattern):
            found = list(
                range(len(headers))[max(int(ends[1]) - 1, 0) : int(ends[2]) + (ends[2][0] == "-") or None]
            )
        elif pattern:
            pattern = pattern.replace("[", "[[]")
            found = [at for at, header in enumerate(headers) if fnmatch.fnmatch(header.lower(), pattern)]
            found.sort(key=numbers)
            if not found:
                raise CellwireError(
                    f"{source} has no column like '{options.columns[role]}'. Write * for the cell's number. "
                    f"The columns are: {quoted(headers)}."
                )
        elif found := sorted(
            next(filter(None, names.called(headers, role, patterns_for(format, role))), []), key=numbers
        ):
            is_named = True
        elif is_guessed(format, role):
            found = [at for at in names.numbered(headers, quantity) if at not in used]
        if len(found) > 1 or (found and (is_named or "cell" in headers[found[0]].lower())):
            vectors[role] = found
    return vectors


def _is_one_signal(headers: Sequence[str], positions: list[int]) -> bool:
    """Whether these columns hold the same thing, each in another unit."""
    labels = [parse_label(headers[position]) for position in positions]
    return len({label.name for label in labels}) == 1 and len({label.unit for label in labels}) == len(labels)
