"""Run one ``cellwire`` command in another process, and keep its files only if it succeeds. No Qt."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Literal

from ...errors import CellwireError
from ...files.output import whole_file
from ...files.staging import PROGRESS, STAGE, waiting_in

#: What the installed ``cellwire`` script does, which need not be on the path.
_SCRIPT = (
    "from importlib.metadata import distribution; "
    "raise SystemExit(distribution('cellwire').entry_points['cellwire'].load()())"
)
#: A comparison whose requirements are not met has its results all the same.
_WITH_RESULTS = (0, 3)


class Job:
    """A thread follows the process, and any other may read the attributes.

    Args:
        folder: One that the command may make for its files.

    Attributes:
        lines: What the command has printed.
        progress: The share that is done, if that is known, and what is going on.
        files: Those that were written, once it is done.
    """

    def __init__(self, words: Sequence[str], folder: Path | None = None) -> None:
        self.words = list(words)
        self.state: Literal["running", "done", "failed", "cancelled"] = "running"
        self.lines: list[str] = []
        self.progress: tuple[float | None, str] = None, ""
        self.files: list[Path] = []
        self._is_cancelled = False
        self._new_folders = (
            [path for path in (folder, *folder.parents) if not path.exists()] if folder else []
        )
        self._stage = Path(tempfile.mkdtemp(prefix="cellwire-job-"))
        # A process that is killed cannot remove its temporary files, so they go into the stage too.
        environment = dict.fromkeys((STAGE, "TMPDIR", "TEMP", "TMP"), str(self._stage))
        environment |= {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SCRIPT, *words],
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._thread = threading.Thread(target=self._follow, name="job", daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        """End it with its compilers and workers. One that has just succeeded keeps its files."""
        if self._process.returncode is None:
            self._is_cancelled = True
            with suppress(OSError):
                if sys.platform == "win32":
                    command = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
                    subprocess.run(command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _follow(self) -> None:
        with self._process as process:
            for line in process.stdout or ():
                text, _, report = line.rstrip("\n").partition(PROGRESS)
                if report:
                    done, total, label = report.split("\t", 2)
                    self.progress = float(done) / float(total) if float(total) else None, label
                if text or not report:
                    self.lines.append(text)
        is_done = process.returncode in _WITH_RESULTS and not self._is_cancelled and self._put_in_place()
        shutil.rmtree(self._stage, ignore_errors=True)
        for folder in () if is_done else self._new_folders:
            with suppress(OSError):
                folder.rmdir()
        self.state = "done" if is_done else "cancelled" if self._is_cancelled else "failed"

    def _put_in_place(self) -> bool:
        """All are copied to their folders before the first takes its name."""
        waiting = sorted(waiting_in(self._stage), key=lambda pair: pair[1])
        try:
            with ExitStack() as stack:
                for file, target in waiting:
                    shutil.copyfile(file, stack.enter_context(whole_file(target)))
        except CellwireError as error:
            self.lines.append(f"Error: {error}")
            return False
        self.files = [target for _, target in waiting]
        return True
