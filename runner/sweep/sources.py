"""Find log files, and read them with all that is known about them."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from ..datasets import find_run
from ..errors import CellwireError
from ..files.output import PathLike
from ..logs import Log, LogOptions, read_log
from ..logs.log import noted
from ..logs.reader import with_temperature

_NOT_LOGS = (".yaml", ".yml", ".png", ".svg", ".pdf", ".html", ".md", ".py", ".npz", ".json", ".resume")


def log_files(given: Iterable[PathLike], skip: Iterable[PathLike | None] = ()) -> list[Path]:
    """Files as they are, the files under folders, and those that match patterns such as ``runs/*.csv``."""
    skipped = {Path(path).resolve() for path in skip if path}
    found: list[Path] = []
    for path in map(Path, given):
        if path.is_file():
            found.append(path)
            continue
        pattern = f"{glob.escape(str(path))}{os.sep}**" if path.is_dir() else str(path)
        matches = [Path(name) for name in sorted(glob.glob(pattern, recursive=True))]  # noqa: PTH207
        files = [file for file in matches if _may_be_log(file) and file.resolve() not in skipped]
        if not files:
            raise CellwireError(
                f"There are no logs in {path}." if path.is_dir() else f"There is no log {path}."
            )
        found += files
    return list(dict.fromkeys(found))


def _may_be_log(file: Path) -> bool:
    is_aside = file.name.startswith("~$") or file.stem.lower() in ("readme", "license", "licence")
    return file.suffix.lower() not in _NOT_LOGS and not is_aside and file.is_file()


def open_log(
    path: PathLike, options: LogOptions | None, capacity: float | None, need_voltage: bool = True
) -> Log:
    """``read_log``, but a public run, known by its name, gets its chamber's temperature and its start."""
    options, run = options or LogOptions(), find_run(path)
    if run and run.drive_cycle and run.capacity == capacity and options == LogOptions():
        return noted(run.load(whole=True), f"Known by its name as {run.cell}, {run.name}.")
    log = read_log(path, options, capacity=capacity, need_voltage=need_voltage)
    return with_temperature(log, run.ambient) if run and log.temperature is None else log
