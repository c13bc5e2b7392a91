"""Send tasks, with the files that they need, to a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import logging
import os
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..errors import CellwireError, warn
from ..files.shipped import DIAGRAMS
from ..graph import plugins
from ..logs.catalogue.files import users_files
from .mirror import Job, digest, execute, forget, seal
from .tasks import Batch, Finished

CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 3
_SHARED_FROM_BYTES, _SHARED_FILES = 100_000, 32


def on_cluster(tasks: Iterable[Batch], scheduler: Any) -> Generator[Finished, None, None]:
    """The outcomes as they come. Dask runs again whatever a lost worker had in hand."""
    try:
        import distributed
    except ImportError:
        raise CellwireError("--scheduler needs Dask. Install Cellwire with its extra 'cluster'.") from None
    with _without_tracebacks(), _connected(distributed, scheduler) as client:
        sender, waiting = _Sender(client), iter(tasks)
        arriving, running = distributed.as_completed(loop=client.loop), dict[Any, Batch]()
        try:
            if not _threads(client):
                warn("The scheduler has no workers yet. Waiting for one.")
            while True:
                room = _TASKS_PER_THREAD * max(_threads(client), 1) - len(running)
                for task in itertools.islice(waiting, max(room, 0)):
                    running[future := sender.submit(task)] = task
                    arriving.add(future)
                if not running:
                    return
                for future in arriving.next_batch():
                    yield _outcome(distributed, future, running.pop(future))
        except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
            raise CellwireError("The connection to the Dask scheduler was lost.") from error
        finally:
            if client.status == "running":
                with contextlib.suppress(OSError):
                    client.cancel(list(running))
                    client.run(forget, sender.job.name, on_error="ignore")


@contextlib.contextmanager
def _connected(distributed: Any, scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise CellwireError("--scheduler is an address, such as tcp://127.0.0.1:8786.")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise CellwireError(
            f"Cannot reach a Dask scheduler at {scheduler} ({str(error).splitlines()[0]}). "
            "Give the address that `dask scheduler` prints."
        ) from error
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


@contextlib.contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs each broken connection with a traceback. The error that follows says all that is needed."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not isinstance(error, OSError | asyncio.CancelledError | CancelledError)

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core")]
    for logger in loggers:
        logger.addFilter(is_news)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_news)


def _threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


def _outcome(distributed: Any, future: Any, task: Batch) -> Finished:
    try:
        return future.result()  # type: ignore[no-any-return]
    except distributed.KilledWorker:
        return task.lost("Every worker that took this on died, perhaps for lack of memory.")
    except (ImportError, AttributeError, RuntimeError) as error:
        raise CellwireError(
            f"The cluster cannot run Cellwire's tasks ({type(error).__name__}: {error}). "
            "The scheduler and every worker need the same Python and the same version of Cellwire."
        ) from error


class _Sender:
    """Reads the files of tasks. A large one that many tasks need is sent once."""

    def __init__(self, client: Any) -> None:
        self._client = client
        sources = {path.as_posix(): path.read_bytes() for path in plugins.loaded_files}
        places = Path.cwd().as_posix(), Path.home().as_posix(), DIAGRAMS.as_posix()
        formats = {path.name: path.read_bytes() for path in users_files().values()}
        self.job = Job(os.urandom(8).hex(), version("cellwire"), *places, sources, formats, os.name == "nt")
        self._large: dict[Path, Any] = {}
        self._digests: dict[Path, str] = {}

    def submit(self, task: Batch) -> Any:
        own = {
            path.as_posix(): self._content(path) for path in task.files() if not path.is_relative_to(DIAGRAMS)
        }
        shipped = {
            path.relative_to(DIAGRAMS).as_posix(): self._digest(path)
            for path in task.files()
            if path.is_relative_to(DIAGRAMS)
        }
        logs = dict.fromkeys(path.as_posix() for path in task.log_files())
        for name in logs:
            with contextlib.suppress(OSError, ValueError):  # The case's row will say that it is missing.
                logs[name] = self._content(Path(name))
        key = f"cellwire-{os.urandom(12).hex()}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(execute, seal(self.job, task, shipped), own, logs, key=key)

    def _digest(self, path: Path) -> str:
        if path not in self._digests:
            self._digests[path] = digest(path.read_bytes())
        return self._digests[path]

    def _content(self, path: Path) -> Any:
        if self._large.get(path) is not None:
            return self._large[path]
        content: Any = path.read_bytes()
        if len(content) >= _SHARED_FROM_BYTES:
            # As a task's result, and not scattered, it outlives the worker that holds it.
            again = path in self._large
            self._large[path] = self._client.submit(bytes, content, pure=False) if again else None
            content = self._large[path] or content
            while len(self._large) > _SHARED_FILES:
                del self._large[next(iter(self._large))]
        return content
