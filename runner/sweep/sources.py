"""Find log files, and read them with all that is known about them."""

from __future__ import annotations

import dataclasses
import glob
import os
from collections.abc import Iterable
from pathlib import Path

from ..datasets import Run
from ..datasets.data_sets import DATA_SETS
from ..errors import CellwireError
from ..files.output import PathLike
from ..logs import Log, LogOptions, read_log
from ..logs.log import noted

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
    """``read_log``. A public run, known by its file's name, also gets its chamber's temperature and its start."""
    options = options or LogOptions()
    run = _public_run(Path(path), capacity)
    if run is None:
        return read_log(path, options, capacity=capacity, need_voltage=need_voltage)
    if options == LogOptions():
        return noted(run.load(whole=True), f"Known by its name as {run.cell}, {run.name}.")
    if options.temperature is None:
        options = dataclasses.replace(options, temperature=run.ambient)
    return read_log(path, options, capacity=capacity, need_voltage=need_voltage)


def _public_run(path: Path, capacity: float | None) -> Run | None:
    for known in DATA_SETS:
        if known.capacity == capacity and (found := known.describe(path)) and found.drive_cycle:
            facts = dataclasses.asdict(found)
            role = "fit" if facts.pop("fit") else "test"
            return Run(known.cell, known.capacity, role=role, path=path, **facts)  # type: ignore[arg-type]
    return None
