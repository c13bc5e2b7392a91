"""The one way to run many tasks: on this machine's cores or on a Dask cluster, with a row for each."""

from __future__ import annotations

import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import CellwireError
from .cluster import on_cluster
from .journal import Journal
from .tasks import Batch, Row, Task
from .threads import on_this_machine, thread_count

_SECONDS_PER_BATCH, _SECONDS_PER_SENT_BATCH, _MOST_PER_BATCH = 0.2, 0.5, 256


def run_tasks(
    tasks: Sequence[Task],
    workers: int | None = None,
    scheduler: Any = None,
    *,
    journal: Journal | None = None,
    is_portable: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """The tasks' rows, in their order. The row of one that raises, or kills its worker, has only ``error``.

    Args:
        journal: Has the rows of an interrupted run, which are reused, and gets the new ones.
        is_portable: Whether another process can load every block type that the tasks use.
        progress: Called with the tasks done and their total, first with those that are reused.
    """
    if workers is not None and scheduler is not None:
        raise CellwireError("--workers counts this machine's cores, so it does not go with --scheduler.")
    rows = journal.finished() if journal else {}
    waiting = [(number, task) for number, task in enumerate(tasks) if number not in rows]
    pace = _Pace(_SECONDS_PER_BATCH if scheduler is None else _SECONDS_PER_SENT_BATCH, len(waiting))
    arriving = (
        on_this_machine(pace.batches(waiting), thread_count(workers), pace.work_left if is_portable else None)
        if scheduler is None
        else on_cluster(pace.batches(waiting), scheduler)
    )
    report = progress or (lambda *_: None)
    report(len(rows), len(tasks))
    with contextlib.closing(arriving):
        for finished in arriving:
            if journal:
                journal.add(finished.rows)
            rows |= finished.rows
            pace.learn(len(finished.rows), finished.seconds)
            report(len(rows), len(tasks))
    return [rows[number] for number in range(len(tasks))]


class _Pace:
    """Sizes batches by time: long enough to be worth sending, and short enough to repeat after a crash."""

    def __init__(self, seconds: float, tasks: int) -> None:
        self._seconds, self._left, self._size = seconds, tasks, 1
        self._per_task: deque[float] = deque(maxlen=3)

    def learn(self, tasks: int, seconds: float) -> None:
        if tasks and seconds:
            self._per_task.append(seconds / tasks)
            self._size = max(1, min(int(self._seconds * tasks / seconds), 8 * tasks, _MOST_PER_BATCH))

    def work_left(self) -> float:
        """The seconds that one worker would need for the tasks that are in no batch yet."""
        return self._left * min(self._per_task, default=0.0)

    def batches(self, tasks: list[tuple[int, Task]]) -> Iterator[Batch]:
        waiting = iter(tasks)
        # Batches shrink towards the end, so that all workers finish together.
        while taken := dict(itertools.islice(waiting, min(self._size, 1 + self._left // 4))):
            self._left -= len(taken)
            yield Batch(taken)
