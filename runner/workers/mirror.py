"""On a worker: a copy of the user's files, laid out as they were, so that paths in them still hold."""

from __future__ import annotations

import copy
import dataclasses
import hashlib
import io
import ntpath
import os
import pickle
import posixpath
import re
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any

from ...blocks.core.block import Block, preferring
from ..cells import Cell
from ..errors import CellwireError
from ..files.shipped import DIAGRAMS, SUFFIXES, shipped_cells, shipped_diagrams
from ..graph import plugins
from ..graph.resources.weights import WORKING_FOLDER
from ..graph.setup import Setup
from ..graph.syntax.diagram import Diagram
from ..logs import LogOptions, load_log_format
from ..logs.catalogue.files import SENT_FORMATS
from .tasks import Site

_JOBS_KEPT = 8
_SAME_VERSION = "Install the same version of Cellwire on every worker."


@dataclass(frozen=True)
class Job:
    """What all tasks of one sweep or comparison share. Paths are the user's, with forward slashes.

    ``formats`` has the files of the user's own log formats, by name.
    """

    name: str
    version: str
    folder: str
    home: str
    shipped: str
    plugins: Mapping[str, bytes]
    formats: Mapping[str, bytes] = field(default_factory=dict)
    is_from_windows: bool = False

    def path(self, path: str | Path) -> PurePath:
        """A path as the user's system understands it, whichever system this is."""
        return PureWindowsPath(path) if self.is_from_windows else PurePosixPath(Path(path).as_posix())


def seal(job: Job, task: Any, shipped: Mapping[str, str]) -> bytes:
    """The task as bytes that a worker on any system can read. Dask does not search bytes for futures."""
    _Sealer(file := io.BytesIO()).dump((job, task, shipped))
    return file.getvalue()


class _Sealer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, PurePath):  # A WindowsPath cannot be made on Linux, nor the reverse.
            return Path, (value.as_posix(),)
        if isinstance(value, LogOptions) and isinstance(value.format, str | Path) and value.format != "none":
            return dataclasses.replace(value, format=load_log_format(value.format)).__reduce_ex__(4)
        return NotImplemented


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
        self.formats = self.root / ".formats"
        self.formats.mkdir()
        for name, content in job.formats.items():
            (self.formats / name).write_bytes(content)
        self.receive(job.plugins, {})
        self.block_types: dict[str, type[Block]] = {}
        with preferring(self.block_types):
            for path in job.plugins:
                plugins.run_plugin(self.place(path))

    def place(self, path: str | Path, root: Path | None = None) -> Path:
        """Where the copy of a file is."""
        text = re.sub(r"^~(?=[/\\])", lambda _: self.job.home, str(path))
        rules = ntpath if self.job.is_from_windows else posixpath
        whole = self.job.path(rules.normpath(self.job.path(self.job.folder) / self.job.path(text)))
        return Path(root or self.root, *re.findall(r"[^\\:]+", whole.drive.upper()), *whole.parts[1:])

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
        paths = [self.job.path(path) for path in files]
        folders = {path.parent.as_posix().rstrip("/") for path in paths if path.is_absolute()}
        if self.job.is_from_windows:  # Either slash may be used there, doubled in double quotes.
            content = re.sub(rb"(?<=[\s'\"\[,])(\\\\){1,2}(?=\w)", b"//", content)
            content = re.sub(rb"(?<=[^\s\\'\"])\\{1,2}(?=[^\s\\'\"])", b"/", content)
        starts = b"|".join(
            re.escape(os.fsencode(start)) for start in sorted({*folders, "~"}, key=len, reverse=True)
        )
        return re.sub(
            rb"""(?<=[\s'"\[,])(?:%s)/(?=[\w.])""" % starts,
            lambda found: os.fsencode(
                f"{self.place(self._spelled(os.fsdecode(found[0]), folders)).as_posix()}/"
            ),
            content,
            flags=re.IGNORECASE if self.job.is_from_windows else 0,
        )

    def _spelled(self, folder: str, known: Iterable[str]) -> str:
        """A folder in the letter case in which its files were sent."""
        return next((f"{other}/" for other in known if self.job.path(other) == self.job.path(folder)), folder)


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
        if path.as_posix() not in self._logs:
            self._originals[whole := str(Path(self._mirror.job.folder, path))] = str(path)
            yield Path(whole)
            return
        with tempfile.TemporaryDirectory(prefix="cellwire-") as folder:
            copied = self._mirror.place(path, Path(folder))
            copied.parent.mkdir(parents=True, exist_ok=True)
            if (content := self._logs[path.as_posix()]) is not None:
                copied.write_bytes(content)
            self._originals[str(copied)] = str(path)
            yield copied

    def explain(self, trouble: BaseException | str) -> str:
        text = super().explain(trouble)
        for copied, original in self._originals.items():
            text = text.replace(copied, original)
        job = self._mirror.job
        if not any(job.path(original).is_absolute() for original in self._originals.values()):
            text = text.replace(f"{self._mirror.place(job.folder)}{os.sep}", "")
        return text.replace(str(self._mirror.root), "")

    def _unless_shipped(self, value: Any, shipped: Mapping[str, Path]) -> Any:
        return value if isinstance(value, str) and value in shipped else self.adopt(value)

    def _file(self, path: str | Path) -> Path:
        job = self._mirror.job
        if job.path(path).is_relative_to(job.shipped):
            return DIAGRAMS.joinpath(*job.path(path).relative_to(job.shipped).parts)
        copied = self._mirror.place(path)
        self._originals[str(copied)] = str(path)
        return copied


def digest(content: bytes) -> str:
    """Git on Windows may have changed a file's line ends, which changes nothing that it says."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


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
    formats = SENT_FORMATS.set(mirror.formats)
    try:
        with preferring(mirror.block_types):
            return task.run(MirrorSite(mirror, logs))
    finally:
        WORKING_FOLDER.reset(elsewhere)
        SENT_FORMATS.reset(formats)


def forget(name: str) -> None:
    """End a job's runs on this worker, and remove its files."""
    with _lock:
        if mirror := _mirrors.pop(name, None):
            mirror.site.cancelled.set()
