"""Run Qt's event loop for one window."""

from __future__ import annotations

import sys
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, QLoggingCategory, QSize, Qt, QTimer
from PySide6.QtWidgets import QApplication

from ..engine.interrupt import deferred_interrupt
from ..files.output import PathLike
from .main_window import Window
from .theme import font, light_palette

WINDOW_SIZE = QSize(1500, 880)
_SETTLING_FRAMES = 4


def application(offscreen: bool = False) -> QApplication:
    """The process's one application, made if need be."""
    if isinstance(existing := QApplication.instance(), QApplication):
        return existing
    app = QApplication(["cellwire", "-style", "fusion", *(["-platform", "offscreen"] if offscreen else [])])
    if offscreen:
        # With no screen, Qt remarks on each thing that it has no need to do.
        QLoggingCategory.setFilterRules("default.warning=false")
    app.setPalette(light_palette())
    app.setFont(font())
    return app


def run_window(make: Callable[[], Window], screenshot: PathLike | None) -> None:
    """Return when the window is closed, at Ctrl-C, or once the screenshot is saved."""
    app = application(offscreen=screenshot is not None)
    window = make()
    room = app.primaryScreen().availableSize() * 0.94
    window.resize(WINDOW_SIZE if screenshot else WINDOW_SIZE.boundedTo(room))
    window.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen, screenshot is not None)
    window.show()
    # While another thread compiles, each of a frame's many calls waits this long for its turn.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    try:
        with deferred_interrupt() as interrupt:
            loop, timer = QEventLoop(), QTimer(interval=30)

            def quit_if_done() -> None:
                if interrupt.is_set() and not QApplication.activeModalWidget():
                    interrupt.clear()
                    window.close()  # With unsaved work, this asks first.
                if not window.isVisible() or (screenshot and window.is_at_end):
                    loop.quit()

            timer.timeout.connect(quit_if_done)
            timer.start()
            loop.exec()
            timer.stop()
        if screenshot:
            settle(window)
            window.save_picture(screenshot)
    finally:
        sys.setswitchinterval(interval)
        window.close()


def settle(window: Window) -> None:
    """A plot's points depend on its size, and that on its legend, so a still picture takes some frames."""
    for _ in range(_SETTLING_FRAMES):
        window.refresh()
        QApplication.processEvents()
