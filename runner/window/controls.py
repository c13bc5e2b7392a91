"""The window's toolbar and keys."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QComboBox, QLabel, QSizePolicy, QToolBar, QWidget

from ..engine.result import Result
from .playback.player import FLAT_OUT, Player
from .theme import icon

_SPEEDS = (*(step * 10.0**power for power in range(5) for step in (1, 2, 5)), FLAT_OUT)
_ENDINGS = {"finished": "Finished", "stopped": "Ended by a stop block", "interrupted": "Failed"}


class Controls(QToolBar):
    """Play, pause, step, restart and speed, and how far the run is."""

    def __init__(self, player: Player) -> None:
        super().__init__(movable=False, iconSize=QSize(14, 14))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggleViewAction().setVisible(False)
        self._player = player
        self._play = self.button("Pause", self._play_or_pause, "Space", picture="pause")
        self.widgetForAction(self._play).setMinimumWidth(76)
        self.button("Step", player.step, "Right", ".", picture="step")
        self.button("Restart", player.restart, "R", picture="restart")
        self.speed = QComboBox(maxVisibleItems=len(_SPEEDS))
        self.speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.speed.setToolTip("Speed (+ and −)")
        for speed in _SPEEDS:
            self.speed.addItem({1.0: "real time", FLAT_OUT: "flat out"}.get(speed, f"{speed:,.0f}×"))
        self.speed.activated.connect(self._choose_speed)
        self.addWidget(self.speed)
        self.progress = QLabel(indent=10)
        self.progress.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(self.progress)

    def add_speed_keys(self, window: QWidget) -> None:
        add_keys(window, lambda: self._choose_speed(self.speed.currentIndex() + 1), "+", "=")
        add_keys(window, lambda: self._choose_speed(self.speed.currentIndex() - 1), "-")

    def button(self, text: str, act: Callable[[], object], *keys: str, picture: str = "") -> QAction:
        action = add_keys(self, act, *keys)
        action.setText(text)
        action.setToolTip(action.shortcut().toString(QKeySequence.SequenceFormat.NativeText))
        if picture:
            action.setIcon(icon(picture))
        return action

    def refresh(self, result: Result | None, cursor_time: float | None) -> None:
        player = self._player
        text = "Pause" if player.playing and not self._has_ended() else "Play"
        if text != self._play.text():
            self._play.setText(text)
            self._play.setIcon(icon(text.lower()))
        pace = player.pace
        self.speed.setCurrentIndex(next(index for index, speed in enumerate(_SPEEDS) if speed >= pace))
        parts = [self._state()]
        if result:
            parts += [f"{_seconds(result.time[-1])} s", f"{len(result):,} samples"]
        parts += [] if cursor_time is None else [f"cursor at {round(cursor_time, 3):,.12g} s"]
        self.progress.setText("  ·  ".join(parts))

    def _has_ended(self) -> bool:
        showing = self._player.session.showing
        return bool(showing and showing.recording.ending)

    def _state(self) -> str:
        showing = self._player.session.showing
        if self._player.is_busy or not showing:
            return "Preparing…" if self._player.is_busy else "Failed"
        if showing.recording.ending:
            return _ENDINGS[showing.recording.ending]
        if not self._player.playing:
            return "Paused"
        return (
            "Running"
            if showing.recording.feed.is_complete
            else "Live"
            if len(showing.recording)
            else "Waiting for input"
        )

    def _play_or_pause(self) -> None:
        if self._has_ended():
            self._player.restart()
        else:
            self._player.playing = not self._player.playing

    def _choose_speed(self, index: int) -> None:
        index = min(max(index, 0), len(_SPEEDS) - 1)
        self._player.speed = _SPEEDS[index]
        self.speed.setCurrentIndex(index)


def add_keys(widget: QWidget, act: Callable[[], object], *keys: str) -> QAction:
    action = QAction(widget)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.triggered.connect(lambda: act())
    widget.addAction(action)
    return action


def _seconds(time: float) -> str:
    return f"{time:,.0f}" if time >= 1000 else f"{round(time, 3):g}"
