"""A log's format as data: how to recognise one kind of log, and how to read it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Literal

from ...errors import CellwireError, listing
from .units import parse_label, plain

Sign = Literal["discharge-positive", "charge-positive"]
GapRule = Literal["auto", "rest", "hold"]
#: At the end of a list of columns, this lets the general names follow.
AUTO = "auto"


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to recognise and read one kind of log. The fields are the keys of a format file.

    Attributes:
        title: Its name in the note that says how a log was read.
        recognise: A file is of this format if it meets all conditions of any one of these mappings.
        skip_rows, header_rows: The lines above the header, and its own. By default both are found.
        header: The columns' names, for a file that has none.
        delimiter, decimal: The marks between cells and within numbers.
        keep_lines: A regular expression. Lines of data in which it is not found are left out.
        readings: For a row for each reading, the columns of its ``time``, ``name``, ``value`` and ``unit``.
        sparse: Whether a row has only the signals that were read at its time.
        date_layout: How dates are written, as in ``%d/%m/%Y %H:%M:%S``.
        period: The seconds between rows, for a file with no clock.
        columns: A role's header or position, as in ``LogOptions``, or a list of those that it may have.
        guess_columns: Whether the roles that ``columns`` leaves out are sought by their general names.
        units, extra, sign, series, parallel, gaps: As in ``LogOptions``.
        offsets: By role, what is added to the file's numbers before their unit is applied.
        no_reading: By role, the numbers and words that stand for a missing value.
        magnitudes: The roles whose sign means something else, and is dropped.
        steps: A regular expression for each step that the preamble lists, if the current has no sign.
        usual_sign, usual_units: The maker's habits, which are checked against headers and values.
        may_lack_sign: Whether some files give the current without a sign.
        cycler: Whether the device logs all through a test, so that a gap in time is no rest.
    """

    title: str = ""
    recognise: Sequence[Mapping[str, str | Sequence[str]]] = ()
    skip_rows: int | None = None
    header_rows: int | None = None
    header: Sequence[str] = ()
    delimiter: str | None = None
    decimal: str | None = None
    keep_lines: str | None = None
    readings: Mapping[str, str] = field(default_factory=dict)
    sparse: bool = False
    date_layout: str | None = None
    period: float | None = None
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    guess_columns: bool = True
    extra: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    offsets: Mapping[str, float] = field(default_factory=dict)
    no_reading: Mapping[str, Sequence[float | str]] = field(default_factory=dict)
    magnitudes: Sequence[str] = ()
    sign: Sign | None = None
    steps: str | None = None
    series: int | None = None
    parallel: int | None = None
    gaps: GapRule = "auto"
    usual_sign: Sign | None = None
    usual_units: Mapping[str, str] = field(default_factory=dict)
    may_lack_sign: bool = False
    cycler: bool = False


@dataclass(frozen=True)
class Candidate:
    """A format that a file may have. The user's own come before those that are shipped.

    ``is_sure`` is false if other programs write the same headers, so that the usual sign is only a default.
    """

    format: LogFormat
    file: str = ""
    is_users: bool = False
    is_sure: bool = True


UNKNOWN = Candidate(LogFormat(), is_sure=False)
BDF = Candidate(
    LogFormat(
        title="Battery Data Format", usual_sign="charge-positive", usual_units={"current": "A"}, cycler=True
    )
)
CELLWIRE = Candidate(
    LogFormat(usual_sign="discharge-positive", usual_units={"current": "A", "voltage": "V"}), is_sure=False
)
_OWN_HEADERS = ["time", "current", "voltage", "temperature"]
#: With just these headers there is nothing to guess.
_AS_WRITTEN = replace(
    CELLWIRE,
    format=replace(CELLWIRE.format, columns={role: [role] for role in _OWN_HEADERS}, guess_columns=False),
)
_BDF_HEADERS = ({"testtime/", "voltage/", "current/"}, {"test_time_second", "voltage_volt", "current_ampere"})


def is_stated(candidate: Candidate) -> bool:
    """Whether the user named this format, so that it has no conditions to meet."""
    return {} in candidate.format.recognise


def with_header(headers: Sequence[str], format: LogFormat) -> list[str]:
    """The headers, or the format's names for the columns of a file that has none."""
    is_bare = all(header == f"column {at}" for at, header in enumerate(headers, 1))
    return [*format.header[: len(headers)], *headers[len(format.header) :]] if is_bare else list(headers)


def layout_of(format: LogFormat) -> tuple[object, ...] | None:
    """What a format says that must be known before the header can be found, if anything."""
    layout = (format.skip_rows, format.header_rows, format.delimiter, format.decimal, format.keep_lines)
    return None if layout == (None,) * len(layout) else layout


def with_layouts(candidates: Iterable[Candidate], top: str) -> list[LogFormat]:
    """The formats whose layouts are worth trying on a file that starts with this text."""
    return [
        format
        for format in (candidate.format for candidate in candidates)
        if layout_of(format) and any(_is_found(clue.get("line", ""), top) for clue in format.recognise)
    ]


def likeness(format: LogFormat, headers: Sequence[str], preamble: str, top: str) -> float:
    """How well a file meets a format's conditions, or 0 if it does not. Each further condition counts."""
    best = 0.0
    for clue in format.recognise:
        if (
            all(plain(name) in _names(tuple(headers)) for name in clue.get("headers", ()))
            and ("exactly" not in clue or [*map(plain, clue["exactly"])] == [*map(plain, headers)])
            and _is_found(clue.get("preamble", ""), preamble)
            and _is_found(clue.get("line", ""), top)
        ):
            # A title alone may name a cycler although another program wrote the table.
            best = max(best, 0.5 if set(clue) == {"preamble"} else 1 + len(clue) + ("exactly" in clue))
    return best


def recognise(
    source: str, candidates: Sequence[Candidate], headers: Sequence[str], preamble: str = "", top: str = ""
) -> Candidate:
    """The format of a table with these headers, under this preamble, in a file that starts with ``top``."""

    def fitting(is_users: bool) -> list[tuple[float, Candidate]]:
        among = (one for one in candidates if one.is_users == is_users)
        return [(score, one) for one in among if (score := likeness(one.format, headers, preamble, top))]

    if not (users := fitting(True)) and (own := own_format(headers)):
        return own
    score, best = max(users or fitting(False), key=lambda pair: pair[0], default=(0, UNKNOWN))
    rivals = [one for other, one in users if other == score and not _reads_alike(one.format, best.format)]
    if rivals:
        raise CellwireError(
            f"{source} fits several of your formats: {listing([one.file for one in (best, *rivals)])}. "
            "Choose one with --format, or remove the others."
        )
    return UNKNOWN if not score else best if score >= 1 else replace(best, is_sure=False)


def own_format(headers: Sequence[str]) -> Candidate | None:
    """The format, if these are headers that Cellwire writes."""
    starts = {re.sub(r"(?<=/).*|\s", "", header.lower()) for header in headers}
    if any(required <= starts for required in _BDF_HEADERS):
        return BDF
    if list(headers) == _OWN_HEADERS[: max(len(headers), 3)]:
        return _AS_WRITTEN
    is_plain = [header.lower() for header in headers[:2]] == ["time", "current"]
    return CELLWIRE if is_plain and "ah" not in _names(tuple(headers)) else None


def patterns_for(format: LogFormat, role: str) -> list[str]:
    """The headers that a role may have, as the regular expressions of ``names.py``."""
    listed = format.columns.get(role, ())
    return [] if isinstance(listed, str) else [_pattern(name) for name in listed if name != AUTO]


def is_guessed(format: LogFormat, role: str) -> bool:
    """Whether a role is also sought by its general names."""
    listed = format.columns.get(role)
    return format.guess_columns if listed is None else not isinstance(listed, str) and AUTO in listed


@cache
def _pattern(name: str) -> str:
    marks = {"*": ".*", "#": r"\d+"}
    return "".join(marks.get(part) or plain(part) for part in re.split("([*#])", name))


@lru_cache(maxsize=16)
def _names(headers: tuple[str, ...]) -> set[str]:
    return {parse_label(header).name for header in headers} | set(map(plain, headers))


def _is_found(pattern: str | Sequence[str], text: str) -> bool:
    return bool(re.search(str(pattern), text, re.IGNORECASE | re.MULTILINE))


def _reads_alike(one: LogFormat, other: LogFormat) -> bool:
    return replace(one, title="", recognise=()) == replace(other, title="", recognise=())
