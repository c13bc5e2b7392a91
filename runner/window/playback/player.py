"""Drive a session at the chosen speed, on a thread of its own."""

from __future__ import annotations

import math
import queue
import threading
import time
import traceback
from collections.abc import Callable

import numpy as np

from ...errors import CellwireError
from .recording import Recording
from .session import Session

FLAT_OUT = math.inf
_WATCHING_SECONDS = 20.0
_TICK, _LONGEST_CHUNK = 0.015, 0.04
Job = Callable[[], str | None]


def watchable_speed(duration: float) -> float:
    """A round multiple of real time at which a run takes 8 to 20 seconds."""
    wanted = max(duration / _WATCHING_SECONDS, 1.0)
    decade = 10.0 ** math.floor(math.log10(wanted))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= wanted)


class Player:
    """The window asks for things with ``do`` and reads the attributes. It never waits.

    Attributes:
        speed: Seconds of the run per second. None chooses one that is good to watch.
        problem: Why the last thing asked for was not done.
        message: What was done last.
    """

    def __init__(self, session: Session, speed: float | None = None) -> None:
        self.session, self.speed = session, speed
        self.playing = True
        self.problem: Exception | None = None
        self.message = ""
        self._jobs: queue.Queue[Job] = queue.Queue()
        self._due: tuple[Recording | None, float] = None, 0.0
        self._rows_per_chunk = 64
        self._thread = threading.Thread(target=self._work, name="simulation", daemon=True)
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        """Whether something that was asked for is not yet done."""
        return self._jobs.unfinished_tasks > 0

    @property
    def has_ended(self) -> bool:
        return bool((showing := self.session.showing) and showing.recording.ending)

    @property
    def pace(self) -> float:
        """The speed in force."""
        feed = self.session.showing.recording.feed if self.session.showing else None
        if self.speed is not None or feed is None or feed.is_live:
            return self.speed or FLAT_OUT
        return watchable_speed(feed.time[-1] - feed.time[0])

    def do(self, job: Job) -> None:
        """Have the thread do this between two samples."""
        self._jobs.put(job)

    def restart(self) -> None:
        self.playing = True
        self.do(self.session.start)

    def step(self) -> None:
        """Pause, and run one sample."""
        self.playing = False
        self.do(lambda: self._advance(1))

    def close(self) -> None:
        """A compilation cannot be interrupted, so this waits for one, but not for a block that hangs."""
        self.session.is_closing = True
        self._thread.join(timeout=10)

    def _work(self) -> None:
        ticked = time.perf_counter()
        is_behind = False
        while not self.session.is_closing:
            try:
                job = self._jobs.get(timeout=0 if is_behind else _TICK)
            except queue.Empty:
                pass
            else:
                self.problem = self._attempt(job)
                self._jobs.task_done()
                ticked = time.perf_counter()
            now = time.perf_counter()
            try:
                is_behind, ticked = self._keep_pace(now - ticked), now
            except Exception as error:
                self.problem, self.playing, is_behind = error, False, False
                self.session.catch_up = -math.inf

    def _attempt(self, job: Job) -> Exception | None:
        try:
            self.message = job() or ""
        except Exception as error:
            if not isinstance(error, CellwireError):
                traceback.print_exc()
            return error
        return None

    def _keep_pace(self, elapsed: float) -> bool:
        """Run the samples that are due, or a chunk of them, and say if more are."""
        if not (showing := self.session.showing) or showing.recording.ending:
            return False
        recording, times = showing.recording, showing.recording.feed.time
        if not len(times):
            recording.advance(0)
            return False
        reached = times[max(len(recording) - 1, 0)]
        due = max(self._due[1], reached) if self._due[0] is recording else reached
        due += elapsed * self.pace if self.playing and elapsed else 0.0
        goal = max(due if self.playing else -math.inf, self.session.catch_up)
        rows = max(int(np.searchsorted(times, goal, "right")) - len(recording), 0)
        is_behind = rows > self._rows_per_chunk
        # A machine that cannot keep up must not go on racing once the speed is lowered.
        self._due = recording, reached if is_behind else min(due, times[-1])
        if rows or len(recording) == len(times):
            self._advance(min(rows, self._rows_per_chunk))
        return is_behind

    def _advance(self, rows: int) -> None:
        if (showing := self.session.showing) and not showing.recording.ending:
            started = time.perf_counter()
            showing.recording.advance(rows)
            seconds = time.perf_counter() - started
            if rows == self._rows_per_chunk or seconds > _LONGEST_CHUNK:
                self._rows_per_chunk = max(1, int(rows * min(4.0, _LONGEST_CHUNK / max(seconds, 1e-6))))
