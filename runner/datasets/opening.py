"""Find and open logs as every command does: with what the user states, and what a public run's name tells."""

from __future__ import annotations

import dataclasses
import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from ..errors import CellwireError
from ..files.earlier_results import holds_cases
from ..files.output import PathLike, check_output, is_same_file
from ..logs import Log, LogOptions, read_log, read_log_blocks
from ..logs.formats.detection import check_exists, is_named_like_a_log
from ..logs.joining import Record
from ..logs.log import noted
from ..logs.reader import LogFile, whole
from ..logs.records import with_counted_current
from ..logs.selection import apply_options, apply_options_in_chunks
from ..logs.sources import LogSource, log_source
from .runs import find_run

#: A record of up to so many rows is held whole, so that its full charges are placed to the row.
_ROWS_HELD = 500_000


def open_log(
    argument: PathLike,
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
    need_current: bool = True,
) -> Log:
    """``read_log``, but with ``FILE@fact=value``, and a public run gets its temperature and its start."""
    source = log_source(argument)
    if source.joined:
        return open_record(
            source.joined, options, capacity=capacity, need_voltage=need_voltage, need_current=need_current
        )
    return _named(source, _opened(source, source.options(options), capacity, need_voltage, need_current))


def _named(source: LogSource, log: Log) -> Log:
    """The log with what was stated of its file alone, which tells it from others of the same file."""
    sheet = "" if "sheet" in source.facts else log.stated
    return dataclasses.replace(log, stated=",".join(filter(None, (sheet, source.stated))))


def _opened(
    source: LogSource, options: LogOptions, capacity: float | None, need_voltage: bool, need_current: bool
) -> Log:
    if (run := find_run(source)) is None:
        return read_log(
            source.path, options, capacity=capacity, need_voltage=need_voltage, need_current=need_current
        )
    log = LogFile(source.path, options, capacity, need_voltage, need_current).whole()
    known = f"Known by its name as a public run: {run.cell}, {run.name}."
    if log.temperature is None and options.temperature is None:
        options = dataclasses.replace(options, temperature=run.ambient)
        known += " That temperature is used."
    # With another capacity, the likeness of the name may be chance.
    is_open = capacity == run.capacity and options.start_soc is None and log.reference is None
    if is_open and (start := run.first_soc(log, options.sheet)) is not None:
        log = noted(log, f"{known} It starts full.").with_reference(run.capacity, start)
    else:
        log = noted(log, known)
    return apply_options(log, options, capacity)


def open_log_blocks(
    argument: PathLike,
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
    need_current: bool = True,
) -> Iterator[Log]:
    """The log that ``open_log`` gives, in consecutive pieces. The public runs are short enough for one."""
    source = log_source(argument)
    if source.joined:
        record, options = _record(source.joined, options, capacity, need_voltage, need_current)
        if record.rows <= _ROWS_HELD or options.profile:
            return iter([apply_options(whole(record.chunks()), options, capacity)])
        return apply_options_in_chunks(record.chunks(), record.chunks, options, capacity, record.is_from_bms)
    if find_run(source):
        return iter(
            [
                open_log(
                    source, options, capacity=capacity, need_voltage=need_voltage, need_current=need_current
                )
            ]
        )
    blocks = read_log_blocks(
        source.path,
        source.options(options),
        capacity=capacity,
        need_voltage=need_voltage,
        need_current=need_current,
    )
    return map(partial(_named, source), blocks)


def open_record(
    files: Iterable[PathLike],
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
    need_current: bool = True,
) -> Log:
    """Files that follow each other, as one log. A stated SOC or time is that of the whole."""
    record, options = _record(files, options, capacity, need_voltage, need_current)
    return apply_options(whole(record.chunks()), options, capacity)


def _record(
    files: Iterable[PathLike],
    options: LogOptions | None,
    capacity: float | None,
    need_voltage: bool,
    need_current: bool,
) -> tuple[Record, LogOptions]:
    """The files in their order, and the options for the whole."""

    def chunks(source: LogSource) -> Iterator[Log]:
        for chunk in LogFile(
            source.path, source.options(options), capacity, need_voltage, need_current
        ).chunks():
            yield _named(source, with_counted_current(chunk))

    sources = [log_source(file) for file in files]
    return Record([partial(chunks, source) for source in sources]), sources[0].options(options)


def find_record(arguments: Sequence[PathLike], outputs: Iterable[PathLike | None] = ()) -> LogSource:
    """What ``--join`` names: the files, folders and patterns as one log, which opens as a file does."""
    if not (files := find_logs(arguments, outputs)):
        raise CellwireError("Give at least one log to join.")
    first = log_source(arguments[0])
    return LogSource(first.path, first.stated, tuple(files))


def apart_from(
    logs: Iterable[LogSource], others: Iterable[LogSource], options: LogOptions | None
) -> list[LogSource]:
    """The logs that are not among the others, nor in a record among them."""
    taken = {file.identity(options) for other in others for file in other.files}
    return [log for log in logs if log.identity(options) not in taken]


def find_logs(
    arguments: Iterable[PathLike], outputs: Iterable[PathLike | None] = (), *, ocv_points: bool = False
) -> list[LogSource]:
    """Files as they are, the files under folders, and those that match patterns such as ``runs/*.csv``.

    A folder or pattern leaves out the public tables of OCV points, unless they are asked for. Of the tables
    that the command will write, ``outputs``, one that holds earlier results is left out. Any other that is
    among these files is refused, as it may be a measurement.
    """
    existing = [Path(path) for path in outputs if path and Path(path).is_file()]
    earlier = [path for path in existing if not path.stat().st_size or holds_cases(path)]

    def spared(matches: list[Path]) -> list[Path]:
        for path in set(existing) - set(earlier):
            check_output(path, matches)
        return [file for file in matches if not any(is_same_file(file, path) for path in earlier)]

    found, named = list[LogSource](), set[LogSource]()
    for source in map(log_source, arguments):
        source.options(None)  # A mistake in what is stated shows before any work is done.
        path = source.path
        if source.joined:
            found.append(source)
            continue
        if path.is_file():
            named.add(source)
            found += [source] if spared([path]) else []
            continue
        pattern = f"{glob.escape(str(path))}{os.sep}**" if path.is_dir() else str(path)
        matches = [Path(name) for name in sorted(glob.glob(pattern, recursive=True))]  # noqa: PTH207
        files = [file for file in spared(matches) if _may_be_log(file, ocv_points)]
        if not files:
            if not path.is_dir() and glob.escape(pattern) == pattern:
                check_exists(path)
            raise CellwireError(f"There are no logs {'in' if path.is_dir() else 'that match'} {path}.")
        found += [LogSource(file, source.stated) for file in files]
    # To name a file of a folder again, with its facts, is to state them and not to give it twice.
    restated = {source.identity() for source in found if source.stated}
    opened = {source.path for source in found if source.stated}

    def is_restated(source: LogSource) -> bool:
        return source.identity() in restated if source in named else source.path in opened

    return list(dict.fromkeys(source for source in found if source.stated or not is_restated(source)))


def _may_be_log(file: Path, ocv_points: bool) -> bool:
    if not ocv_points and (run := find_run(file)) and run.test == "OCV points":
        return False
    # A .json file is far more often a saved state or a setting than a log, so it has to be named.
    return is_named_like_a_log(file) and file.suffix.lower() != ".json" and file.is_file()
