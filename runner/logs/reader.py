"""Read a log from a file: whole, or in chunks so that memory does not grow with its length."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from ..errors import CellwireError
from ..files.output import PathLike
from . import limits
from .catalogue.files import candidates
from .columns.alignment import aligned
from .columns.clock_choice import choose_clock
from .columns.conventions import sample_rows, settle
from .columns.listed_steps import with_listed_steps
from .columns.parsing import Parser, RawRows, chunk_rows, regroup
from .columns.roles import choose_columns
from .columns.temperature import zero_may_be_real
from .formats.can_frames import FORMS
from .formats.detection import open_table
from .formats.table import Table, with_head_kept
from .log import Log, join
from .options import LogOptions
from .reference.anchors import check_capacity
from .repair.conversion import convert
from .repair.no_reading import without_codes
from .selection import apply_options, apply_options_in_chunks


class LogFile:
    """A file whose columns and conventions are settled. Its chunks can be gone through as often as needed."""

    def __init__(
        self,
        path: PathLike,
        options: LogOptions,
        capacity: float | None,
        need_voltage: bool,
        need_current: bool = True,
        opened: Table | None = None,
    ) -> None:
        if capacity is not None:
            check_capacity(capacity)
        known = candidates(options.format)
        table = opened or open_table(path, options.sheet, options.dbc, known)
        unused = f"--dbc is not used, as this file holds no CAN frames in a known form: {FORMS}."
        unused *= bool(options.dbc) and not table.is_decoded
        if unused:
            table.note(unused, warn=True)
        try:
            table, options = aligned(table, options, known, need_voltage, need_current)
            columns = choose_columns(
                table.source, table.names, table.known, options, need_voltage, need_current
            )
        except CellwireError as error:
            raise CellwireError(f"{error}\n{unused}".strip()) from None
        #: The user's options, with all that the file's format states.
        self.options, self._capacity, self.is_merged = options, capacity, table.is_merged
        table, columns = with_listed_steps(table, columns, bool(options.sign))
        wanted = sorted({*columns.positions, *(position for _, position in columns.spare_clocks)})
        table = with_head_kept(table, wanted, sample_rows(columns) + chunk_rows(columns))
        self._table, self._columns = choose_clock(table, columns, options, sample_rows(columns))
        parsed, self._counts = self._parsed()
        self._head: list[RawRows] = []
        #: Whether all rows fit in the sample, and so are parsed only once.
        self.is_short = True
        for chunk in parsed:
            self._head.append(chunk)
            if sum(map(len, self._head)) > sample_rows(columns):
                self.is_short = False
                break
        self.conventions = settle(self._table, self._columns, chain(self._head, parsed), options, capacity)
        if need_voltage and not self.conventions.voltages:
            role = next(
                key
                for key in ("voltage", "cell_voltage", "max_cell_voltage")
                if key in {*columns.roles, *columns.vectors}
            )
            raise CellwireError(
                f"{table.source}: '{columns.header(role)}' holds no numbers that are a voltage. "
                "Name the voltage with --column voltage=HEADER."
            )
        self.has_soc = "soc" in self.conventions.units
        if not self.is_short:
            self._head = []

    def chunks(self, *, warn: bool = True) -> Iterator[Log]:
        """The whole log, in consecutive chunks."""
        parsed, counts = (self._head, self._counts) if self.is_short else self._parsed()
        return convert(self._table, self.conventions, parsed, self.options, self._capacity, counts, warn=warn)

    def whole(self) -> Log:
        return whole(self.chunks())

    def _parsed(self) -> tuple[Iterator[RawRows], Counter[str]]:
        parser = Parser(self._table, self._columns)
        zero_is_real = zero_may_be_real(self._columns, "temperature" in self.options.columns)
        chunks = regroup(parser, chunk_rows(self._columns))
        return without_codes(chunks, parser.counts, zero_is_real), parser.counts


def whole(chunks: Iterable[Log]) -> Log:
    """The chunks as one log, unless that would not fit in memory."""
    held, rows = [], 0
    for chunk in chunks:
        held.append(chunk)
        weight = 1 + sum(values[0].size for values in chunk.extra.values()) // 8
        if (rows := rows + len(chunk) * weight) > limits.ROWS:
            raise CellwireError(
                f"{chunk.source} has too many rows to hold at once: the limit is {limits.ROWS // weight:,}. "
                "Convert it with `cellwire log FILE --resample SECONDS --out NEW.parquet`."
            )
    return join(held)


def read_log(
    path: PathLike,
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
    need_current: bool = True,
) -> Log:
    """Read the log of a cycler, a BMS or a vehicle, or any table of time, current and voltage.

    What was inferred is in ``log.notes``. What is uncertain is a ``CellwireWarning``, and a file that
    could be read in two ways raises ``CellwireError``, which names the option that settles it.

    Args:
        path: A file of any known format, which is recognised by content.
        options: What is known about the file, and which part to keep.
        capacity: The cell's rated Ah. With it, a reference SOC is counted where one can be had.
        need_voltage: False accepts a file of time and current alone.
        need_current: False accepts one of time and voltage alone. ``log.has_current`` tells.
    """
    options = options or LogOptions()
    return apply_options(
        LogFile(path, options, capacity, need_voltage, need_current).whole(), options, capacity
    )


def read_log_blocks(
    path: PathLike,
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
    need_current: bool = True,
) -> Iterator[Log]:
    """The log that ``read_log`` gives, in consecutive chunks.

    Time and charge run on from chunk to chunk, and the last chunk has the notes on the whole log. Memory
    is bounded for text and Parquet, unless ``options.profile`` is set. In a long file, finding steps or a
    full charge takes a further pass, and the end of a charge is placed to within 1/50,000 of the rows.
    """
    options = options or LogOptions()
    file = LogFile(path, options, capacity, need_voltage, need_current)
    if file.is_short or options.profile:
        return iter([apply_options(file.whole(), options, capacity)])
    return apply_options_in_chunks(
        file.chunks(), lambda: file.chunks(warn=False), options, capacity, file.has_soc
    )
