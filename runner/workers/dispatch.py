"""Run tasks on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import Any

from ..errors import CellwireError
from .cluster import on_cluster
from .tasks import Outcome, Task
from .threads import on_this_machine, thread_count


def completed(
    tasks: Iterable[Task[Outcome]],
    workers: int | None = None,
    scheduler: Any = None,
    work_left: Callable[[], float] | None = None,
) -> Generator[Outcome, None, None]:
    """The outcomes as they come. Tasks are drawn only as they are needed. Close it to drop the rest.

    ``work_left`` estimates the seconds that one worker would need for the tasks not yet drawn. Without it,
    no further process is started, so the tasks may use any block that this one has defined.
    """
    if scheduler is None:
        return on_this_machine(tasks, thread_count(workers), work_left)
    if workers is not None:
        raise CellwireError("--workers counts this machine's cores, so it does not go with --scheduler.")
    return on_cluster(tasks, scheduler)
