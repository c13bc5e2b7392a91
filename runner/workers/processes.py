"""Further processes for a long sweep that threads cannot speed up, because it is mostly Python.

They are started directly, as ``multiprocessing`` would run a user's unguarded script again in each.
With loky, a worker outlives a sweep that is killed, and one that grows by 300 MB is restarted with a warning.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from typing import Any

from ..graph import plugins
from .tasks import Site

_READY = b"+"


class Processes:
    """A task runs in one that is idle. While none is, it is for the caller to run."""

    def __init__(self) -> None:
        self._started: list[subprocess.Popen[bytes]] = []
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()

    def start(self, count: int) -> None:
        """They load the plugin files, but know no other block that this process has defined."""
        if self._started:
            return
        command = [sys.executable, "-P", "-m", __name__, *map(str, plugins.loaded_files)]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with contextlib.suppress(OSError):  # The threads go on without them.
            for _ in range(count):
                self._started.append(process := subprocess.Popen(command, env=environment, **pipes))
                threading.Thread(target=self._await, args=[process], daemon=True).start()

    def run(self, task: Any) -> Any:
        """The task's outcome, or None if no process was idle, or the one that took it failed."""
        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            return None
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps(task))
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except Exception:  # Pickling can fail in many ways, and the caller can still run the task.
            process.kill()
            return None
        self._idle.put(process)
        return outcome

    def kill(self) -> None:
        for process in self._started:
            process.kill()

    def close(self) -> None:
        for process in self._started:
            with contextlib.suppress(OSError), process:
                process.kill()

    def _await(self, process: subprocess.Popen[bytes]) -> None:
        with contextlib.suppress(OSError, ValueError):
            if process.stdout and process.stdout.read(1) == _READY:
                self._idle.put(process)


def _serve(site: Site) -> None:
    """Run the tasks that come on standard input, until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with os.fdopen(os.dup(1), "wb") as answers, contextlib.suppress(EOFError):
        os.dup2(2, 1)  # What a plugin prints must not get among the answers.
        for file in sys.argv[1:]:
            plugins.load_plugin(file)
        answers.write(_READY)
        while True:
            answers.flush()
            pickle.dump(pickle.load(sys.stdin.buffer).run(site), answers)


if __name__ == "__main__":
    _serve(Site())
