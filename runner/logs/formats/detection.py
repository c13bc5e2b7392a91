"""Recognise a file by its content, and open it as a table."""

from __future__ import annotations

import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from ...errors import CellwireError, quoted, suggest
from ...files.output import PathLike
from ...files.text import decode
from .. import limits
from ..notation.log_format import Candidate, is_stated, layout_of, recognise, with_header
from .can_frames import BLF_MARK, blf_frames, reader_for
from .frames import open_neware, open_parquet
from .lines import first_lines
from .records import holds_records, open_records
from .stated_clock import with_stated_clock
from .table import TOP_LINES, Table, with_units_in_headers
from .text import open_text

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MDF_MARKS = (b"MDF     ", b"UnFinMF ")
_REFUSED = {
    b"BIO-LOGIC MODULAR": "a binary BioLogic file. Export it from EC-Lab or BT-Lab as text (.mpt)",
    b"MATLAB 7.3": "a MATLAB 7.3 (HDF5) file. Save it again with save(..., '-v7')",
    b"\x89HDF": "an HDF5 file. Export it as CSV or Parquet",
    b"\0\1\0\0Standard ": "an Access database, as Arbin's .res files are. Export it as Excel or CSV",
    b"SQLite format": "a database. Export the test as CSV",
    b"%PDF": "a PDF document. Export the test as CSV",
}
_NOT_LOGS = (
    ".yaml",
    ".yml",
    ".png",
    ".jpg",
    ".svg",
    ".pdf",
    ".html",
    ".md",
    ".py",
    ".npz",
    ".resume",
    ".dbc",
)


def open_table(
    file: PathLike,
    record: str | None = None,
    dbc: PathLike | None = None,
    candidates: Sequence[Candidate] = (),
) -> Table:
    """The table in a file of any known kind, with the one of the candidates that is its log format.

    ``record`` names a sheet, a MATLAB record or a zipped file.
    """
    path = Path(file)
    try:
        check_exists(path)
        if dbc and not Path(dbc).is_file():
            raise CellwireError(f"There is no DBC file {dbc}.")
        table = with_units_in_headers(_open(path, str(path), record, dbc, candidates))
        layout = layout_of(table.known.format)
        alike = [one for one in candidates if layout_of(one.format) == layout or is_stated(one)]
        table.known = recognise(table.source, alike, table.names, table.preamble, table.top)
        table.names = with_header(table.names, table.known.format)
        return with_stated_clock(table, table.known.format)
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


def is_named_like_a_log(file: Path) -> bool:
    """False for pictures, notes, hidden files and the like, which may lie beside logs."""
    is_aside = file.name.startswith(("~$", ".")) or file.stem.lower() in ("readme", "license", "licence")
    return file.suffix.lower() not in _NOT_LOGS and not is_aside


def _open(
    path: Path, source: str, record: str | None, dbc: PathLike | None, candidates: Sequence[Candidate]
) -> Table:
    """The readers of the rarer kinds are imported only when they are needed, for a quicker start."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(512)
    for mark, advice in _REFUSED.items():
        if head.startswith(mark):
            raise CellwireError(f"{source} is {advice}.")
    members = _members(path, source) if head.startswith(ZIP) else []
    is_ndax = any(member.filename.endswith(".ndc") for member in members)
    is_workbook = any(re.match("xl/|mimetype$", member.filename) for member in members)
    if members and not (is_ndax or is_workbook):
        return _open_zipped(path, source, members, record, dbc, candidates)
    whole = head.startswith((ZIP, OLD_EXCEL, b"MATLAB 5", b"NEWARE2", b"NEWARE1"))
    limits.check_size(source, size, limits.WHOLE_FILE_BYTES if whole else limits.STREAMED_BYTES)
    limits.check_unpacked(source, size, sum(member.file_size for member in members), limits.UNPACKED_BYTES)
    if head.startswith(b"MATLAB 5"):
        from .matlab import open_matlab

        return open_matlab(path, source, record)
    if head.startswith((ZIP, OLD_EXCEL)):
        from .workbook import open_workbook

        return (
            open_neware(path, source, ".ndax") if is_ndax else open_workbook(path, source, record, candidates)
        )
    if decode(head).lstrip().startswith(("{", "[")):
        from .json_document import is_json, open_json

        if is_json(path, head) and (table := open_json(path, source, record)):
            return table
    if record:
        raise CellwireError(f"{source} has no sheets or records to choose from. Leave out '{record}'.")
    if whole:
        return open_neware(path, source, ".nda")
    if head.startswith(b"PAR1"):
        return open_parquet(path, source)
    if head.startswith(_MDF_MARKS):
        from .can_bus import open_mdf

        return open_mdf(path, source, dbc)
    lines = [] if head.startswith(BLF_MARK) else first_lines(path, source)
    if reader := reader_for("\n".join(lines[:TOP_LINES]).lstrip()) if lines else blf_frames:
        from .can_bus import open_can_log

        return open_can_log(path, source, reader, dbc)
    return (
        open_records(path, source)
        if holds_records(lines, source)
        else open_text(path, source, lines, candidates)
    )


def _members(path: Path, source: str) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise CellwireError(
            f"{source} is a damaged or incomplete workbook or archive. Copy or export it again."
        ) from error


def _open_zipped(
    path: Path,
    source: str,
    members: list[zipfile.ZipInfo],
    record: str | None,
    dbc: PathLike | None,
    candidates: Sequence[Candidate],
) -> Table:
    """The one log in an archive, or the one that is named. It is unpacked for as long as it is in use."""
    logs = [
        member for member in members if not member.is_dir() and is_named_like_a_log(Path(member.filename))
    ]
    named = [member for member in logs if record in (member.filename, Path(member.filename).name)]
    if len(chosen := named or logs) != 1:
        names = quoted([member.filename for member in logs], 12)
        advice = f"several files: {names}. Choose one with --sheet NAME" if logs else "no log"
        raise CellwireError(f"{source} holds {advice}.")
    limits.check_unpacked(source, path.stat().st_size, chosen[0].file_size, limits.STREAMED_BYTES)
    if path.name == "unpacked":
        raise CellwireError(f"{source} is an archive within an archive. Unpack it.")
    folder = tempfile.TemporaryDirectory(prefix="cellwire-")
    unpacked = Path(folder.name, "unpacked")
    try:
        with zipfile.ZipFile(path) as archive, archive.open(chosen[0]) as packed, unpacked.open("wb") as file:
            shutil.copyfileobj(packed, file)
        table = _open(unpacked, source, None if named else record, dbc, candidates)
    except BaseException as error:
        folder.cleanup()
        if isinstance(error, zipfile.BadZipFile | zlib.error | EOFError | RuntimeError):
            raise CellwireError(
                f"{source} cannot be unpacked ({error}). Unpack it, or copy it again."
            ) from error
        raise
    weakref.finalize(table.read, folder.cleanup)
    table.format += f" in a zip archive, '{chosen[0].filename}'"
    return table
