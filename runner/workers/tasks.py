"""What a task is, and the site at which it runs."""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ..engine.result import Result
from ..errors import CellwireError
from ..files.text import printable

Row = dict[str, Any]
Value = TypeVar("Value")
_REMEMBERED = {"template": 64, "build": 64, "cell": 64, "log": 4}
ROWS_PER_CALL = 1 << 14
"""A fixed size of chunk, so that sums over a run do not depend on how fast the machine was."""


class Site:
    """Where a task runs. Here, the user's paths mean what they say."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self._memory: dict[str, dict[Hashable, tuple[threading.Lock, list[Any]]]] = defaultdict(dict)
        self._lock = threading.Lock()

    def remembered(self, kind: str, key: Hashable, make: Callable[[], Value]) -> Value:
        """What ``make`` gave a recent task for this key. One thread makes it, and the others wait."""
        with self._lock:
            recent = self._memory[kind]
            recent[key] = turn, made = recent.pop(key, (threading.Lock(), []))
            if len(recent) > _REMEMBERED[kind]:
                del recent[next(iter(recent))]
        with turn:
            if not made:
                made.append(make())
        return made[0]  # type: ignore[no-any-return]

    def running(self, chunks: Iterable[Result]) -> Iterator[Result]:
        """The chunks of a run, which ends early if nobody waits for it any more."""
        for chunk in chunks:
            if self.cancelled.is_set():
                raise CellwireError("The run was cancelled.")
            yield chunk

    @contextmanager
    def log_file(self, path: Path) -> Iterator[Path]:
        """Where one of the task's logs can be read."""
        yield path

    def adopt(self, value: Any) -> Any:
        """The value, with every path in it leading to this site's copy of the file."""
        return value

    def explain(self, trouble: BaseException | str) -> str:
        """An error or a warning as one line, with paths as the user knows them."""
        text = printable(" ".join(str(trouble).split("\n")))
        return text if isinstance(trouble, CellwireError | str) else f"{type(trouble).__name__}: {text}"


class Task(Protocol):
    """Work that can be pickled, and that gives one row of a table."""

    def run(self, site: Site) -> Row: ...

    def files(self) -> Iterable[Path]:
        """The diagram, cell and weights files that it needs."""

    def log_files(self) -> Iterable[Path]:
        """The logs that it reads and that a worker elsewhere must be sent."""


@dataclass(frozen=True)
class Finished:
    """Rows by their tasks' numbers."""

    rows: dict[int, Row]
    seconds: float = 0.0


@dataclass(frozen=True)
class Batch:
    """The tasks, by number, that a worker takes on at once."""

    tasks: Mapping[int, Task]

    def files(self) -> Iterable[Path]:
        return dict.fromkeys(path for task in self.tasks.values() for path in task.files())

    def log_files(self) -> Iterable[Path]:
        return dict.fromkeys(path for task in self.tasks.values() for path in task.log_files())

    def lost(self, reason: str) -> Finished:
        """The rows if no worker could finish it."""
        return Finished({number: {"error": reason} for number in self.tasks})

    def run(self, site: Site) -> Finished:
        started, rows = time.perf_counter(), {}
        for number, task in self.tasks.items():
            try:
                rows[number] = task.run(site)
            except Exception as error:  # A user's block may raise anything, and must not sink the rest.
                rows[number] = {"error": site.explain(error)}
            if site.cancelled.is_set():
                break
        return Finished(rows, time.perf_counter() - started)
