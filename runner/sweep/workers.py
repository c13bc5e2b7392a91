"""Run tasks on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import itertools
import math
import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ..engine.result import Result
from ..errors import CellwireError
from .processes import Processes
from .tables import printable

Outcome_co = TypeVar("Outcome_co", covariant=True)
Outcome = TypeVar("Outcome")
Value = TypeVar("Value")

_MOST_THREADS = 1024
_CROWDED = 0.8
"""From this demand on the GIL, threads wait for each other."""
_WORTH_PROCESSES = 3.0
"""Seconds still to go. A process takes one or two to start."""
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
    tasks: Iterable[Task[Outcome]],
    workers: int | None = None,
    scheduler: Any = None,
    work_left: Callable[[], float] = lambda: 0.0,
) -> Generator[Outcome, None, None]:
    """The outcomes as they come. Tasks are drawn only as they are needed. Close it to drop the rest.

    ``work_left`` estimates the seconds that one worker would need for the tasks not yet drawn.
    """
    if scheduler is None:
        return _on_this_machine(tasks, thread_count(workers), work_left)
    if workers is not None:
        raise CellwireError("--workers counts this machine's cores, so it does not go with --scheduler.")
    from .cluster import on_cluster

    return on_cluster(tasks, scheduler)


def _on_this_machine(
    tasks: Iterable[Task[Outcome]], workers: int, work_left: Callable[[], float]
) -> Generator[Outcome, None, None]:
    """Threads start at once and share one compilation, and compiled diagrams release the GIL."""
    waiting, site, processes, meter = iter(tasks), Site(), Processes(), _PythonShare(skip=2 * workers)

    def run(task: Task[Outcome]) -> Outcome:
        outcome: Outcome | None = processes.run(task)
        if outcome is not None:
            return outcome
        started = time.thread_time()
        outcome = task.run(site)
        meter.add(time.thread_time() - started)
        return outcome

    pool = ThreadPoolExecutor(workers, "cellwire")
    running: set[Future[Outcome]] = set()
    try:
        while True:
            running |= {
                pool.submit(run, task) for task in itertools.islice(waiting, 2 * workers - len(running))
            }
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
            if workers * meter.share() > _CROWDED and work_left() > workers * _WORTH_PROCESSES:
                processes.start(workers - 1)
    finally:
        site.cancelled.set()
        processes.kill()
        pool.shutdown(cancel_futures=True)
        processes.close()


class _PythonShare:
    """The part of all CPU time that tasks spend in their own threads. Compiled code runs in JAX's."""

    def __init__(self, skip: int) -> None:
        self._skip, self._seconds, self._since = skip, 0.0, math.inf

    def add(self, seconds: float) -> None:
        if self._skip > 0:  # The first tasks compile.
            self._skip, self._since = self._skip - 1, time.process_time()
        else:
            self._seconds += seconds

    def share(self) -> float:
        passed = time.process_time() - self._since
        return self._seconds / passed if passed > 0.2 else 0.0
