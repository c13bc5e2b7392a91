"""Several logs as one unbroken record, which can be gone through in bounded memory."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath

import numpy as np

from ..errors import CellwireError, collecting_warnings, listing, warn
from .arrays import usual_step
from .log import EARLIEST_DATE, Gap, Log, counted_from, join, with_rows
from .repair.pauses import judge_gap, with_pause_rows

Chunks = Callable[[], Iterable[Log]]
READ_ONCE = "are read once."

#: A cycler takes fewer seconds than this to go on from one file to the next.
_LONGEST_CHANGE_OF_FILE = 120.0
#: Dates that stand beside a clock are rounded, and may have changed from summer time.
_ROUNDING, _HOUR = 2.0, 3600.0


def join_logs(logs: Sequence[Log]) -> Log:
    """Logs that follow each other, as one. Its SOC is counted anew, unless each log has its own from a BMS.

    Logs with dates are put in their order, and rows that two of them share are taken once. Others stay in
    the order given. Where the clock runs on from one to the next, a pause between them is a rest.
    """
    return join(list(Record([partial(list, [log]) for log in logs], may_repeat=True).chunks()))


class _Part:
    """What one pass through a log shows. ``head`` is its first row, with all that is said about the log."""

    def __init__(self, chunks: Chunks) -> None:
        self._chunks, self.rows = chunks, 0
        for chunk in chunks():
            if not self.rows:
                self.head, self.step = with_rows(chunk, np.arange(1)), usual_step(chunk.time[:12])
            self.rows, self.last_time = self.rows + len(chunk), float(chunk.time[-1])
        self.first_time = float(self.head.time[0])
        #: The clock at the log's time 0.
        self.zero = self.head.epoch + self.head.origin
        self.is_dated = self.zero > EARLIEST_DATE

    def chunks(self) -> Iterator[Log]:
        """The log once more, without the warnings that the first pass gave."""
        with collecting_warnings():
            chunks = iter(self._chunks())
        while True:
            with collecting_warnings():
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk

    def is_copy_of(self, other: _Part) -> bool:
        is_alike = (self.head.fingerprint, self.rows) == (other.head.fingerprint, other.rows)
        is_at_once = abs(self.zero - other.zero) <= _ROUNDING
        return is_alike and (is_at_once or self.is_dated != other.is_dated)


@dataclass(frozen=True)
class _Place:
    """Where a part goes: ``shift`` is added to its times, and its rows up to ``known`` are left out."""

    part: _Part
    shift: float = 0.0
    known: float = -np.inf
    pause: Gap | None = None

    @property
    def end(self) -> float:
        return self.part.last_time + self.shift


class Record:
    """Logs in their order. Each is given as a function that reads its chunks, as often as it is called.

    With ``may_repeat``, a log without dates counts as often as it is given.
    """

    def __init__(self, logs: Sequence[Chunks], *, may_repeat: bool = False) -> None:
        if not logs:
            raise CellwireError("Give at least one log to join.")
        given, self._may_repeat, self._notes = [_Part(log) for log in logs], may_repeat, list[str]()
        parts = self._in_order(given if may_repeat else self._distinct(given))
        self._places = [_Place(parts[0])]
        for part in parts[1:]:
            if place := self._place_after(self._places[-1], part):
                self._places.append(place)
        self._order = "by their dates" if all(part.is_dated for part in parts) else "in the order given"
        self._heads = [place.part.head for place in self._places]
        self._files = tuple(sorted(set().union(*(part.head.fingerprints for part in given))))
        self.rows = sum(place.part.rows for place in self._places)
        self.is_from_bms = all(head.reference_is_from_bms for head in self._heads)
        if 0 < len(lacking := [h.name for h in self._heads if h.temperature is None]) < len(self._heads):
            warn(f"There is no temperature in {listing(lacking)}, so that of the other files is not used.")

    def chunks(self) -> Iterator[Log]:
        """The record in consecutive chunks, with time and charge running on."""
        end = charge = 0.0
        for place in self._places:
            added = None
            for chunk in place.part.chunks():
                if not (first := int(np.searchsorted(chunk.time, place.known, "right"))) < len(chunk):
                    continue
                chunk, is_first = with_rows(chunk, slice(first, None)), added is None
                if added is None:
                    begins = place.pause.end if place.pause else end
                    moved = chunk.current[0] * (chunk.time[0] + place.shift - begins) / 3600
                    added = 0.0 if place is self._places[0] else charge + moved - chunk.charge[0]
                chunk = self._of_whole(counted_from(chunk, -place.shift, -added))
                if is_first and place.pause:
                    chunk = dataclasses.replace(chunk, gaps=(place.pause, *chunk.gaps))
                    chunk = with_pause_rows(chunk, [(0, place.pause)])
                end, charge = float(chunk.time[-1]), float(chunk.charge[-1])
                yield chunk

    def _distinct(self, parts: list[_Part]) -> list[_Part]:
        """Of a log and its copies, the first that has dates."""
        kept: list[_Part] = []
        for part in sorted(parts, key=lambda part: not part.is_dated):
            if twin := next(filter(part.is_copy_of, kept), None):
                self._note_copy(part, twin)
            else:
                kept.append(part)
        return [part for part in parts if part in kept]

    def _in_order(self, parts: list[_Part]) -> list[_Part]:
        if not (undated := [part.head.name for part in parts if not part.is_dated]):
            return sorted(parts, key=lambda part: (part.zero + part.first_time, -part.rows))
        if len(undated) < len(parts):
            warn(f"There are no dates in {listing(undated)}, so all files are joined in the order given.")
        return parts

    def _place_after(self, last: _Place, part: _Part) -> _Place | None:
        """None if the part has no rows but those of the one before it."""
        before, is_rounded = last.part, part.head.epoch > 0
        elapsed = (part.zero - before.zero) + part.first_time - before.last_time
        is_dated = part.is_dated and before.is_dated
        may_share = elapsed < _ROUNDING * is_rounded and (is_dated or not self._may_repeat)
        if may_share and (offset := _offset_of_shared_rows(before, part)) is not None:
            known = before.last_time - offset + 1e-4
            if known >= part.last_time:
                self._note_copy(part, before)
                return None
            self._notes.append(f"The rows that {part.head.name} shares with {before.head.name} {READ_ONCE}")
            return _Place(part, last.shift + offset, known)
        if is_dated and elapsed < -_ROUNDING * is_rounded:
            text = f"{part.head.source} begins {-elapsed:g} s before {before.head.source} ends"
            if not is_rounded or elapsed < -_HOUR:
                raise CellwireError(f"{text}, so they overlap, and their rows differ. Join one cell's files.")
            warn(f"{text}, as after a change from summer time. It is taken to follow on at once.")
        is_off = elapsed > max(_LONGEST_CHANGE_OF_FILE, 1.5 * part.step)
        # A cycler that starts its clock anew with each file has not run the first row's load before it.
        is_idle = is_rounded and not is_off and elapsed > part.step + _ROUNDING
        if elapsed < 0 or is_idle or part.is_dated != before.is_dated or not (is_dated or elapsed):
            return _Place(part, last.end + min(part.step or 1.0, 1.0) - part.first_time)
        gap = judge_gap(last.end, last.end + elapsed, part.step, is_off, "the time between the files")
        return _Place(part, last.end + elapsed - part.first_time, pause=gap if is_off else None)

    def _note_copy(self, part: _Part, other: _Part) -> None:
        self._notes.append(f"The rows of {part.head.name} are in {other.head.name} too, and {READ_ONCE}")

    def _of_whole(self, chunk: Log) -> Log:
        """The chunk with only the signals that all parts have, and with what is said about the record."""
        heads, first = self._heads, self._heads[0]
        path, others = PurePath(first.source), len(heads) - 1
        return dataclasses.replace(
            chunk,
            temperature=None if any(head.temperature is None for head in heads) else chunk.temperature,
            step=None if any(head.step is None for head in heads) else chunk.step,
            extra={key: values for key, values in chunk.extra.items() if all(key in h.extra for h in heads)},
            reference=chunk.reference if self.is_from_bms else None,
            reference_is_from_bms=self.is_from_bms,
            source=str(path.with_name(f"{path.name} and {others} more")) if others else first.source,
            stated=first.stated,
            notes=(*first.notes[:1], f"Joined from {len(heads)} files, {self._order}.", *self._notes),
            origin=first.origin,
            epoch=first.epoch,
            fingerprint=hashlib.sha256(" ".join(h.fingerprint for h in heads).encode()).hexdigest()[:16],
            joined_from=self._files,
            has_current=all(head.has_current for head in heads),
        )


def _offset_of_shared_rows(before: _Part, part: _Part) -> float | None:
    """What to add to the part's times to get those of the same rows in ``before``, if that has them."""
    opening = next(part.chunks())
    read = np.isfinite(opening.voltage)
    time, voltage = opening.time[read], opening.voltage[read]
    offset, shared, slack = None, [], _ROUNDING if part.head.epoch > 0 else 1e-3
    for chunk in before.chunks() if read.any() else ():
        if offset is None:
            apart = np.abs(chunk.time - (part.zero - before.zero) - time[0])
            apart[~(np.abs(chunk.voltage - voltage[0]) < 1e-6)] = np.inf
            if apart.min() > slack:
                continue
            offset = float(chunk.time[apart.argmin()] - time[0])
        # Where a time is repeated, it does not tell which row is meant.
        first, stop = (np.searchsorted(chunk.time, time + offset + edge) for edge in (-1e-4, 1e-4))
        is_met = stop - first == 1
        if (np.abs(chunk.voltage[first[is_met]] - voltage[is_met]) > 1e-6).any():
            return None
        shared.append(voltage[is_met])
    # Without dates, a steady voltage may be alike by chance.
    is_telling = part.is_dated or (shared and len(np.unique(np.concatenate(shared))) > 2)
    return offset if is_telling else None
