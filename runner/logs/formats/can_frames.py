"""The frames in a log of a CAN bus, whichever program wrote it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import CellwireError
from .lines import text_chunks

FORMS = "candump, Vector's ASC and BLF, PEAK's TRC, the CSV of SavvyCAN or python-can, and MDF"
BLF_MARK = b"LOGG"

_CANDUMP = re.compile(
    r"\s*\((?P<time>[\d.]+)\)\s+(?P<bus>\S+)\s+(?P<id>[\dA-F]+)#(?:(?P<remote>R\w*)|(?:#\w)?"
    r"(?P<data>(?:[\dA-F]{2})*)(?:_\w)?)(?:\s+[RT])?\s*$",
    re.IGNORECASE,
)
_SCREEN = re.compile(
    r"\s*(?:\((?P<time>[\d.: -]+)\))?\s*(?P<bus>\w+)\s+(?:[RT]X\s+\S\s+\S\s+)?"
    r"(?P<id>[\dA-F]{3}|[\dA-F]{8})\s+[\[{](?P<length>\w\w?)[\]}]\s*"
    r"(?:(?P<remote>remote request|.*ERRORFRAME)|(?P<data>(?:[\dA-F]{2}(?: |$))*))",
    re.IGNORECASE,
)
_SAVVYCAN = re.compile(
    r"(?P<time>-?\d+),(?P<id>[\dA-F]+),(?P<extended>true|false),(?:[RT]x,)?(?P<bus>\d+),(?P<length>\d+),"
    r"(?P<data>(?:[\dA-F]{2}(?:,|$))*)",
    re.IGNORECASE,
)
_ERROR_FLAG = 1 << 29


class Frame(NamedTuple):
    time: float
    bus: object
    identifier: int
    is_extended: bool
    data: bytes


Reader = Callable[[Path, str, Counter[str]], Iterator[Frame]]


def reader_for(top: str) -> Reader | None:
    """What reads the frames of a text that starts so, if it is a log of a CAN bus."""
    lines = top.splitlines()[:5]
    if re.search(r"(?m)^base (hex|dec)\s+timestamps", top):
        return _asc
    if re.match(r"\s*;(\$FILEVERSION|#{10})", top) and re.search(
        r"FILEVERSION|(?i:PCAN|Message Number)", top
    ):
        return lambda path, source, counts: _by_library("TRCReader", _lines(path, source, counts), counts)
    if top.startswith("timestamp,arbitration_id,"):
        return lambda path, source, counts: _by_library("CSVReader", _lines(path, source, counts), counts)
    if re.match(r"(?i)\W?Time Stamp\W+ID\W+Extended\W", top):
        return lambda path, source, counts: _by_pattern(_SAVVYCAN, path, source, counts)
    for pattern in (_CANDUMP, _SCREEN):
        if any(map(pattern.match, lines)):
            return lambda path, source, counts: _by_pattern(pattern, path, source, counts)
    return None


def blf_frames(path: Path, source: str, counts: Counter[str]) -> Iterator[Frame]:
    import can

    with can.BLFReader(path) as messages:
        yield from _data_frames(messages)


def _lines(path: Path, source: str, counts: Counter[str]) -> Iterator[str]:
    for text in text_chunks(path, source, counts=counts):
        yield from filter(str.strip, text.split("\n"))


def _by_pattern(pattern: re.Pattern[str], path: Path, source: str, counts: Counter[str]) -> Iterator[Frame]:
    """The frames of a form that has one on each line. candump may write each time as a step."""
    frames = _matching(pattern, path, source, counts)
    first = list(islice(frames, 200))
    times = [frame.time for frame in first]
    # Steps start at 0 too, but they do not keep rising.
    is_rising = sum(later > earlier for earlier, later in pairwise(times)) > 0.8 * (len(times) - 1)
    if pattern is not _SCREEN or not times or times[0] or is_rising:
        yield from chain(first, frames)
        return
    time = 0.0
    for frame in chain(first, frames):
        time += frame.time
        yield frame._replace(time=time)


def _matching(pattern: re.Pattern[str], path: Path, source: str, counts: Counter[str]) -> Iterator[Frame]:
    for line in _lines(path, source, counts):
        if pattern is _SAVVYCAN:
            line = re.sub("[;\t]", ",", re.sub('[" ]', "", line))
        if not (found := pattern.match(line)):
            counts["spoilt"] += not line.lower().startswith("timestamp")
            continue
        parts, identifier = found.groupdict(), int(found["id"], 16)
        if parts["time"] is None:
            raise CellwireError(f"{source} has CAN frames with no times. Record with candump -L or -ta.")
        if parts.get("remote") or identifier & _ERROR_FLAG:
            continue
        data = bytes.fromhex(parts["data"].replace(",", ""))
        if pattern is _SAVVYCAN:
            time, is_extended = int(parts["time"]) / 1e6, parts["extended"].lower() == "true"
            data = data[: int(parts["length"])]
        else:
            time, is_extended = _seconds(parts["time"]), len(parts["id"]) > 3
        yield Frame(time, parts["bus"], identifier, is_extended, data)


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() if ":" in text else float(text)


def _asc(path: Path, source: str, counts: Counter[str]) -> Iterator[Frame]:
    def absolute() -> Iterator[str]:
        """A relative time is the step since the last event of any kind, also one that is no frame."""
        is_relative, time = False, 0.0
        for line in _lines(path, source, counts):
            if line.startswith("base "):
                is_relative = "relative" in line
                yield line
                line = "internal events logged"  # The library drops the line that follows its header.
            elif is_relative and (event := re.match(r"\s*(\d+\.\d+)(\s.*)", line)):
                time += float(event[1])
                line = f"{time:.9f}{event[2]}"
            yield line

    return _by_library("ASCReader", absolute(), counts)


def _by_library(reader: str, lines: Iterator[str], counts: Counter[str]) -> Iterator[Frame]:
    """A reader of python-can ends at a line that it cannot parse, so another goes on from there."""
    import can

    header: list[str] = []
    has_started = False

    def noted() -> Iterator[str]:
        for line in lines:
            if not has_started:
                header.append(line)
            yield line

    rest = noted()
    while True:
        try:
            for frame in _data_frames(getattr(can, reader)(_Text(chain(header[:-1], rest)))):
                has_started = True
                yield frame
        except (ValueError, IndexError, KeyError):
            if not has_started:
                raise
            counts["spoilt"] += 1
        else:
            return


def _data_frames(messages: Any) -> Iterator[Frame]:
    for one in messages:
        if not (one.is_error_frame or one.is_remote_frame):
            yield Frame(one.timestamp, one.channel, one.arbitration_id, one.is_extended_id, bytes(one.data))


class _Text:
    """Lines, as the open file that python-can expects."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = self.read = self.write = lines

    def __iter__(self) -> _Text:
        return self

    def __next__(self) -> str:
        return next(self._lines)

    def close(self) -> None:
        """The lines may be needed by the next reader."""
