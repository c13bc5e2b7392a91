"""Run tasks on this machine's cores."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from ..errors import CellwireError
from .processes import Processes
from .tasks import Batch, Finished, Site

_MOST_THREADS = 1024
_CROWDED = 0.8
"""From this demand on the GIL, threads wait for each other."""
_WORTH_PROCESSES = 3.0
"""Seconds still to go. A process takes one or two to start."""


def thread_count(workers: int | None) -> int:
    """As asked, or else one for each core that this process may use."""
    if workers is not None and not 1 <= workers <= _MOST_THREADS:
        raise CellwireError(f"--workers is from 1 to {_MOST_THREADS}, not {workers}.")
    return workers or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )


def on_this_machine(
    tasks: Iterable[Batch], workers: int, work_left: Callable[[], float] | None
) -> Generator[Finished, None, None]:
    """Threads start at once and share one compilation, and compiled diagrams release the GIL."""
    waiting, site, processes, meter = iter(tasks), Site(), Processes(), _PythonShare(skip=2 * workers)

    def run(task: Batch) -> Finished:
        outcome: Finished | None = processes.run(task)
        if outcome is not None:
            return outcome
        started = time.thread_time()
        outcome = task.run(site)
        meter.add(time.thread_time() - started)
        return outcome

    pool = ThreadPoolExecutor(workers, "cellwire")
    running: set[Future[Finished]] = set()
    try:
        while True:
            running |= {
                pool.submit(run, task) for task in itertools.islice(waiting, 2 * workers - len(running))
            }
            if not running:
                return
            # On Windows, Ctrl-C does not end a wait that has no limit.
            done, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
            if work_left and workers * meter.share() > _CROWDED and work_left() > workers * _WORTH_PROCESSES:
                processes.start(workers - 1)
    finally:
        site.cancelled.set()
        processes.kill()
        pool.shutdown(cancel_futures=True)
        processes.close()


class _PythonShare:
    """The part of all CPU time that tasks spend in their own threads, where they may hold the GIL."""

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
