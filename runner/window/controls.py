"""The window's toolbar."""

from __future__ import annotations

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QLabel, QSizePolicy, QToolBar

from ..engine.result import Result
from .playback.player import FLAT_OUT, Player
from .theme import icon

_SPEEDS = (*(step * 10.0**power for power in range(5) for step in (1, 2, 5)), FLAT_OUT)
_BETWEEN = "  ·  "
_ENDINGS = {"finished": "Finished", "stopped": "Ended by a stop block", "interrupted": "Failed"}


class Controls(QToolBar):
    """Play, pause, step, restart and speed, and how far the run is."""

    def __init__(self, player: Player, play: QAction, step: QAction, restart: QAction) -> None:
        super().__init__(movable=False, iconSize=QSize(14, 14))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggleViewAction().setVisible(False)
        self._player, self._play = player, play
        for action, picture in ((play, "play"), (step, "step"), (restart, "restart")):
            action.setIcon(icon(picture))
            action.setIconText(picture.capitalize())
            self.addAction(action)
        self.widgetForAction(play).setMinimumWidth(76)
        self.speed = QComboBox(maxVisibleItems=len(_SPEEDS))
        self.speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.speed.setToolTip("Speed (+ and −)")
        for speed in _SPEEDS:
            self.speed.addItem({1.0: "real time", FLAT_OUT: "flat out"}.get(speed, f"{speed:,.0f}×"))
        self.speed.activated.connect(self._choose_speed)
        self.addWidget(self.speed)
        self.progress = QLabel(indent=10)
        self.progress.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.progress.setMinimumWidth(120)
        self.addWidget(self.progress)

    def change_speed(self, steps: int) -> None:
        self._choose_speed(self.speed.currentIndex() + steps)

    def refresh(self, result: Result | None, cursor_time: float | None, excuse: str = "") -> None:
        """An ``excuse`` says why what is shown is not a run of the diagram as it is now."""
        player = self._player
        text = "Pause" if player.playing and player.session.showing and not player.has_ended else "Play"
        if text != self._play.iconText():
            self._play.setIconText(text)
            self._play.setIcon(icon(text.lower()))
        pace = player.pace
        self.speed.setCurrentIndex(next(index for index, speed in enumerate(_SPEEDS) if speed >= pace))
        parts = [excuse or self._state()]
        if result and not (excuse or player.session.activity):
            parts += [f"{_seconds(result.time[-1])} s", f"{len(result):,} samples"]
        parts += [] if cursor_time is None else [f"cursor at {round(cursor_time, 3):,.12g} s"]
        # A number that is cut short would read as another, so what does not fit is left out whole.
        room, measure = self.progress.width() - self.progress.indent(), self.fontMetrics().horizontalAdvance
        while len(parts) > 1 and measure(_BETWEEN.join(parts)) > room:
            del parts[-2 if cursor_time is not None and len(parts) > 2 else -1]
        self.progress.setText(_BETWEEN.join(parts))

    def _state(self) -> str:
        player, showing = self._player, self._player.session.showing
        if player.session.activity or not showing:
            return player.session.activity or ("Preparing…" if player.is_busy else "Failed")
        recording = showing.recording
        if recording.ending:
            return _ENDINGS[recording.ending]
        if not player.playing:
            return "Paused"
        if not len(recording):  # Some code is compiled only when its first sample comes.
            return "Compiling…" if len(recording.feed) else "Waiting for input"
        return "Running" if recording.feed.is_complete else "Live"

    def _choose_speed(self, index: int) -> None:
        index = min(max(index, 0), len(_SPEEDS) - 1)
        self._player.speed = _SPEEDS[index]
        self.speed.setCurrentIndex(index)


def _seconds(time: float) -> str:
    return f"{time:,.0f}" if time >= 1000 else f"{round(time, 3):g}"
