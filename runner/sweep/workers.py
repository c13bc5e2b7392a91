"""Run tasks on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import itertools
import os
import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ..engine.result import Result
from ..errors import CellwireError
from .tables import printable

Outcome_co = TypeVar("Outcome_co", covariant=True)
Outcome = TypeVar("Outcome")
Value = TypeVar("Value")

_MOST_THREADS = 1024
_REMEMBERED = {"template": 64, "cell": 64, "log": 4}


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


class Task(Protocol[Outcome_co]):
    """Work that can be pickled. It turns its own failures into outcomes."""

    def run(self, site: Site) -> Outcome_co: ...

    def files(self) -> Iterable[Path]:
        """The diagram, cell and weights files that it needs."""

    def log_files(self) -> Iterable[Path]:
        """The logs that it reads and that a worker elsewhere must be sent."""

    def lost(self, reason: str) -> Outcome_co:
        """The outcome if no worker could finish it."""


def thread_count(workers: int | None) -> int:
    """As asked, or else one for each core that this process may use."""
    if workers is not None and not 1 <= workers <= _MOST_THREADS:
        raise CellwireError(f"--workers is from 1 to {_MOST_THREADS}, not {workers}.")
    return workers or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )


def completed(
    tasks: Iterable[Task[Outcome]], workers: int | None = None, scheduler: Any = None
) -> Generator[Outcome, None, None]:
    """The outcomes as they come. Tasks are drawn only as they are needed. Close it to drop the rest."""
    if scheduler is None:
        return _on_threads(tasks, thread_count(workers))
    if workers is not None:
        raise CellwireError("--workers counts threads on this machine, so it does not go with --scheduler.")
    from .cluster import on_cluster

    return on_cluster(tasks, scheduler)


def _on_threads(tasks: Iterable[Task[Outcome]], workers: int) -> Generator[Outcome, None, None]:
    """Threads will do, as compiled diagrams release the GIL; and they share one compilation."""
    waiting, site = iter(tasks), Site()
    pool = ThreadPoolExecutor(workers, "cellwire")
    running: set[Future[Outcome]] = set()
    try:
        while True:
            more = itertools.islice(waiting, 2 * workers - len(running))
            running |= {pool.submit(task.run, site) for task in more}
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        site.cancelled.set()
        pool.shutdown(cancel_futures=True)
