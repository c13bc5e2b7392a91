"""On a worker: a copy of the user's files, laid out as they were, so that paths in them still hold."""

from __future__ import annotations

import copy
import dataclasses
import hashlib
import os
import pickle
import re
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...blocks.core.block import Block, preferring
from ..cells import Cell
from ..errors import CellwireError
from ..files.shipped import DIAGRAMS, SUFFIXES, shipped_cells, shipped_diagrams
from ..graph import plugins
from ..graph.resources.weights import WORKING_FOLDER
from ..graph.setup import Setup
from ..graph.syntax.diagram import Diagram
from .tasks import Site

_JOBS_KEPT = 8
_SAME_VERSION = "Install the same version of Cellwire on every worker."


@dataclass(frozen=True)
class Job:
    """What all tasks of one sweep or comparison share. Paths are those of the user's machine."""

    name: str
    version: str
    folder: str
    home: str
    shipped: str
    plugins: Mapping[str, bytes]


class Mirror:
    """A job's files and blocks on this worker. The folder goes when the mirror does."""

    def __init__(self, job: Job) -> None:
        if job.version != version("cellwire"):
            raise CellwireError(
                f"A worker has Cellwire {version('cellwire')}, not {job.version}. {_SAME_VERSION}"
            )
        self.job, self.site = job, Site()
        self._folder = tempfile.TemporaryDirectory(prefix="cellwire-", ignore_cleanup_errors=True)
        self.root = Path(self._folder.name)
        self.place(job.folder).mkdir(parents=True, exist_ok=True)
        self.receive(job.plugins, {})
        self.block_types: dict[str, type[Block]] = {}
        with preferring(self.block_types):
            for path in job.plugins:
                plugins.run_plugin(self.place(path))

    def place(self, path: str | Path, root: Path | None = None) -> Path:
        """Where the copy of a file is."""
        text = re.sub(r"^~(?=[/\\])", lambda _: self.job.home, str(path))
        whole = Path(os.path.normpath(Path(self.job.folder, text)))
        return Path(root or self.root, whole.drive.strip("\\:"), *whole.parts[1:])

    def receive(self, files: Mapping[str, bytes], shipped: Mapping[str, str]) -> None:
        """Take in the user's files, and check that the shipped ones are the same here."""
        for name, expected in shipped.items():
            if not (DIAGRAMS / name).is_file() or digest((DIAGRAMS / name).read_bytes()) != expected:
                raise CellwireError(
                    f"A worker's diagrams/{name} differs from this machine's. {_SAME_VERSION}"
                )
        for path, content in files.items():
            copied = self.place(path)
            if not copied.exists():
                copied.parent.mkdir(parents=True, exist_ok=True)
                is_text = copied.suffix.lower() in SUFFIXES
                copied.write_bytes(self._redirected(content, files) if is_text else content)

    def _redirected(self, content: bytes, files: Mapping[str, bytes]) -> bytes:
        """A diagram's text, with its absolute paths leading to the copies."""
        folders = {str(Path(path).parent) for path in files if Path(path).is_absolute()}
        targets = {f"{folder}{os.sep}": f"{self.place(folder)}{os.sep}" for folder in folders}
        targets["~/"] = f"{self.place(self.job.home)}/"
        starts = b"|".join(re.escape(os.fsencode(start)) for start in sorted(targets, key=len, reverse=True))
        pattern = rb"""(?<=[\s'"\[,])(?:%s)(?=[\w.])""" % starts
        return re.sub(pattern, lambda found: os.fsencode(targets[os.fsdecode(found[0])]), content)


class MirrorSite(Site):
    """A task's view of a mirror, with the logs that were sent for it."""

    def __init__(self, mirror: Mirror, logs: Mapping[str, bytes | None]) -> None:
        vars(self).update(vars(mirror.site))  # All tasks of a job share its memory and its cancellation.
        self._mirror, self._logs = mirror, logs
        self._originals: dict[str, str] = {}

    def adopt(self, value: Any) -> Any:
        if isinstance(value, Setup):
            diagram = self._unless_shipped(value.diagram, shipped_diagrams())
            return Setup(
                diagram, self._unless_shipped(value.cell, shipped_cells()), self.adopt(value.settings)
            )
        if isinstance(value, Cell):
            return dataclasses.replace(value, path=value.path and self._file(value.path))
        if isinstance(value, Diagram):
            diagram = copy.copy(value)
            diagram.path, diagram.data = value.path and self._file(value.path), self.adopt(value.data)
            return diagram
        if isinstance(value, dict):
            entries = copy.copy(value)  # A file's mapping knows its lines.
            entries.update({key: self.adopt(item) for key, item in value.items()})
            return entries
        if isinstance(value, str | Path) and str(value):
            copied = self._mirror.place(value)
            if any(os.path.isfile(f"{copied}{suffix}") for suffix in ("", *SUFFIXES)):  # noqa: PTH113 (any text)
                return str(self._file(value))
        return value

    @contextmanager
    def log_file(self, path: Path) -> Iterator[Path]:
        if str(path) not in self._logs:
            self._originals[whole := str(Path(self._mirror.job.folder, path))] = str(path)
            yield Path(whole)
            return
        with tempfile.TemporaryDirectory(prefix="cellwire-") as folder:
            copied = self._mirror.place(path, Path(folder))
            copied.parent.mkdir(parents=True, exist_ok=True)
            if (content := self._logs[str(path)]) is not None:
                copied.write_bytes(content)
            self._originals[str(copied)] = str(path)
            yield copied

    def explain(self, trouble: BaseException | str) -> str:
        text = super().explain(trouble)
        for copied, original in self._originals.items():
            text = text.replace(copied, original)
        job = self._mirror.job
        if not any(Path(original).is_absolute() for original in self._originals.values()):
            text = text.replace(f"{self._mirror.place(job.folder)}{os.sep}", "")
        return text.replace(str(self._mirror.root), "")

    def _unless_shipped(self, value: Any, shipped: Mapping[str, Path]) -> Any:
        return value if isinstance(value, str) and value in shipped else self.adopt(value)

    def _file(self, path: str | Path) -> Path:
        if Path(path).is_relative_to(self._mirror.job.shipped):
            return DIAGRAMS / Path(path).relative_to(self._mirror.job.shipped)
        copied = self._mirror.place(path)
        self._originals[str(copied)] = str(path)
        return copied


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


_mirrors: dict[str, Mirror] = {}
_lock = threading.Lock()


def execute(sealed: bytes, files: Mapping[str, bytes], logs: Mapping[str, bytes | None]) -> Any:
    """Run a task on a worker, with its own job's files and blocks."""
    job, task, shipped = pickle.loads(sealed)
    with _lock:
        _mirrors[job.name] = mirror = _mirrors.pop(job.name, None) or Mirror(job)
        while len(_mirrors) > _JOBS_KEPT:
            del _mirrors[next(iter(_mirrors))]
        mirror.receive(files, shipped)
    elsewhere = WORKING_FOLDER.set(str(mirror.place(job.folder)))
    try:
        with preferring(mirror.block_types):
            return task.run(MirrorSite(mirror, logs))
    finally:
        WORKING_FOLDER.reset(elsewhere)


def forget(name: str) -> None:
    """End a job's runs on this worker, and remove its files."""
    with _lock:
        if mirror := _mirrors.pop(name, None):
            mirror.site.cancelled.set()
