"""Recognise a file by its content, and open it as a table."""

from __future__ import annotations

import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from ...errors import CellwireError, suggest
from ...files.output import PathLike
from .. import limits
from .matlab import open_matlab
from .table import PIECE_ROWS, Rows, Table, table_in_memory
from .text import open_text
from .workbook import open_workbook

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFUSED = {
    b"BIO-LOGIC MODULAR": "a binary BioLogic file. Export it from EC-Lab or BT-Lab as text (.mpt)",
    b"MATLAB 7.3": "a MATLAB 7.3 (HDF5) file. Save it again with save(..., '-v7')",
    b"\x89HDF": "an HDF5 file. Export it as CSV or Parquet",
    b"\0\1\0\0Standard ": "an Access database, as Arbin's .res files are. Export it as Excel or CSV",
    b"SQLite format": "a database. Export the test as CSV",
    b"%PDF": "a PDF document. Export the test as CSV",
}
_NEWARE_COLUMNS = {
    "index": "Record Index",
    "total_time_s": "Total Time (s)",
    "current_mA": "Current (mA)",
    "voltage_V": "Voltage (V)",
    "step_index": "Step Index",
    "capacity_mAh": "Capacity (mAh)",
}


def open_table(file: PathLike, record: str | None = None) -> Table:
    """The table in a file of any known format. ``record`` names a sheet or a MATLAB record."""
    path = Path(file)
    try:
        check_exists(path)
        return _open(path, record)
    except OSError as error:
        raise CellwireError(f"Cannot read {path}: {error.strerror or error}.") from error


def check_exists(path: Path) -> None:
    """Refuse anything but an ordinary file, and offer a near name."""
    if path.is_dir():
        raise CellwireError(f"{path} is a folder. Give one file in it.")
    if not path.exists():
        beside = (
            [other.name for other in path.parent.glob(f"*{path.suffix}")][:2000]
            if path.suffix.isascii()
            else []
        )
        advice = suggest(path.name, beside)
        raise CellwireError(f"There is no file {path}." + (f" {advice}" if advice.startswith("Did") else ""))
    if not path.is_file():
        raise CellwireError(f"{path} is not an ordinary file. To read from a pipe, use --log -.")


def _open(path: Path, record: str | None) -> Table:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(32)
    for mark, advice in _REFUSED.items():
        if head.startswith(mark):
            raise CellwireError(f"{path} is {advice}.")
    whole = head.startswith((_ZIP, _OLD_EXCEL, b"MATLAB 5", b"NEWARE2", b"NEWARE1"))
    limits.check_size(str(path), size, limits.WHOLE_FILE_BYTES if whole else limits.STREAMED_BYTES)
    if head.startswith(b"MATLAB 5"):
        return open_matlab(path, record)
    if head.startswith(_ZIP) and any(name.endswith(".ndc") for name in _members(path, size)):
        return _open_neware(path, ".ndax")
    if head.startswith((_ZIP, _OLD_EXCEL)):
        return open_workbook(path, record)
    if record:
        raise CellwireError(f"{path} has no sheets or records to choose from. Leave out '{record}'.")
    if whole:
        return _open_neware(path, ".nda")
    return _open_parquet(path) if head.startswith(b"PAR1") else open_text(path)


def _members(path: Path, size: int) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise CellwireError(
            f"{path} is a damaged or incomplete workbook. Copy or export it again."
        ) from error
    limits.check_unpacked(str(path), size, sum(member.file_size for member in members), limits.UNPACKED_BYTES)
    return [member.filename for member in members]


def _open_parquet(path: Path) -> Table:
    failures = (pl.exceptions.PolarsError, pl.exceptions.PanicException)

    def damaged(error: BaseException) -> CellwireError:
        return CellwireError(f"{path} is a damaged Parquet file: {str(error).splitlines()[0]}")

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        wanted = frame.select(pl.nth(sorted(set(positions))))
        for first in range(0, length, PIECE_ROWS):
            try:
                piece = wanted.slice(first, PIECE_ROWS).collect()
            except failures as error:
                raise damaged(error) from error
            cells = {position: piece[names[position]] for position in positions}
            if nested := [column.name for column in cells.values() if column.dtype.is_nested()]:
                raise CellwireError(f"{path}: '{nested[0]}' holds lists or structs, not one value a row.")
            yield Rows(cells, np.arange(first + 1, first + 1 + len(piece)))

    try:
        frame = pl.scan_parquet(path.resolve(), glob=False)
        names = frame.collect_schema().names()
        length = frame.select(pl.len()).collect().item()
    except failures as error:
        raise damaged(error) from error
    return Table(str(path), "Parquet", names, read)


def _open_neware(path: Path, suffix: str) -> Table:
    try:
        import fastnda
    except ImportError:
        raise CellwireError(
            f"{path} is a binary Neware file. To read it: pip install 'cellwire[neware]'. "
            "Or export it as CSV."
        ) from None
    try:
        with tempfile.TemporaryDirectory() as folder:
            # The library goes by the extension.
            named = path if path.suffix == suffix else shutil.copyfile(path, Path(folder, f"log{suffix}"))
            frame = fastnda.read(named)
    except Exception as error:  # The library raises errors of many kinds on a file that it cannot decode.
        raise CellwireError(
            f"{path} cannot be decoded as a Neware file ({error}). Export it as CSV."
        ) from error
    names = [_NEWARE_COLUMNS.get(name, name) for name in frame.columns]
    return table_in_memory(str(path), "binary file", names, frame.get_columns())
