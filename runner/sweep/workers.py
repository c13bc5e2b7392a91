"""Run tasks on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import itertools
import os
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ..errors import CellwireError

Outcome_co = TypeVar("Outcome_co", covariant=True)
Outcome = TypeVar("Outcome")


class Site:
    """Where a task runs. Here, the user's paths mean what they say."""

    def adopt(self, value: Any) -> Any:
        """The value, with every path in it leading to this site's copy of the file."""
        return value

    def explain(self, error: BaseException) -> str:
        """An error as one line, with paths as the user knows them."""
        text = " ".join(str(error).split("\n"))
        return text if isinstance(error, CellwireError) else f"{type(error).__name__}: {text}"


class Task(Protocol[Outcome_co]):
    """Work that can be pickled. It turns its own failures into outcomes."""

    def run(self, site: Site) -> Outcome_co: ...

    def files(self) -> Iterable[Path]:
        """The diagram, cell and weights files that it needs."""

    def lost(self, reason: str) -> Outcome_co:
        """The outcome if no worker could finish it."""


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def completed(
    tasks: Iterable[Task[Outcome]], workers: int | None = None, scheduler: Any = None
) -> Generator[Outcome, None, None]:
    """The outcomes as they come. Tasks are drawn only as they are needed. Close it to drop the rest."""
    if workers is not None and workers < 1:
        raise CellwireError(f"--workers is at least 1, not {workers}.")
    if scheduler is None:
        return _on_threads(tasks, workers or core_count())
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
        pool.shutdown(cancel_futures=True)
