"""How fast the window draws eight traces of a million points each, how fast a block is dragged
among 200, and how soon a saved edit shows.

It runs offscreen unless QT_QPA_PLATFORM says otherwise. All signals are simulated.
"""

from __future__ import annotations

import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from cellwire.runner import Diagram, Log
from cellwire.runner.cli.terminal import print_table
from cellwire.runner.files.shipped import shipped_diagrams
from cellwire.runner.window.application import WINDOW_SIZE, application, settle
from cellwire.runner.window.editor.editing import Editing
from cellwire.runner.window.editor.workspace import Workspace
from cellwire.runner.window.main_window import Window
from cellwire.runner.window.playback.session import WindowSetup

POINTS, TRACES, FRAMES = 1_000_000, 8, 90
CHAINS, LENGTH = 14, 15


def opened(setup: WindowSetup) -> Window:
    return shown(Window(Editing(Workspace(setup.diagram), setup), is_watching=True))


def shown(window: Window) -> Window:
    window.resize(WINDOW_SIZE)
    window.show()
    wait(lambda: window.is_at_end)
    settle(window)
    return window


def wait(condition: Callable[[], object]) -> None:
    while not condition():
        QApplication.processEvents()
        time.sleep(0.002)


def close(window: Window) -> None:
    window.hide()  # It would ask about its unsaved work.
    window.close()
    window.editing.close()


def noisy_setup() -> WindowSetup:
    """Noise fills every column of pixels, which is the most that a trace can ask of the painter."""
    seconds, chance = np.arange(float(POINTS)), np.random.default_rng(0)
    signals = {
        f"x{i}": np.sin(seconds / (2e4 + 5e3 * i)) + chance.normal(0, 0.2, POINTS) for i in range(TRACES)
    }
    diagram = Diagram("Eight traces", inputs=list(signals)).output(**{name: name for name in signals})
    for i in range(0, TRACES, 2):
        diagram.scope(f"Scope {i // 2 + 1}", f"x{i}", f"x{i + 1}")
    return WindowSetup(diagram, Log(seconds, np.zeros(POINTS), np.full(POINTS, 3.7), extra=signals))


def frame_rates() -> list[list[str]]:
    """Each frame shows another stretch of time, so that everything is thinned and painted again."""
    window, rows = opened(noisy_setup()), []
    views: dict[str, Callable[[int], tuple[float, float]]] = {
        "all in view": lambda frame: (-frame, POINTS + frame),
        "panning over a tenth": lambda frame: (1e4 * frame, 1e4 * frame + POINTS / 10),
        "zooming in 1,000 times": lambda frame: (0, POINTS * 1000 ** (-frame / FRAMES)),
    }
    for name, view in views.items():
        seconds, started = [], time.process_time()
        for frame in range(FRAMES):
            before = time.perf_counter()
            window.scopes.zoom = view(frame)
            window.refresh()
            QApplication.processEvents()
            seconds.append(time.perf_counter() - before)
        cpu = 1000 * (time.process_time() - started) / FRAMES
        rows.append([name, f"{FRAMES / sum(seconds):.0f}", f"{1000 * max(seconds):.0f}", f"{cpu:.1f}"])
    close(window)
    return rows


def drag_rates(folder: Path) -> list[list[str]]:
    """With the whole sheet in view. Each frame is a move of the mouse, and the last figure is the time from
    letting go until the file is checked and the wires are routed again."""
    diagram = Diagram(inputs=["current"])
    for chain in range(CHAINS):
        names = [f"gain_{chain}_{step}" for step in range(LENGTH)]
        for name in names:
            diagram.add(name, "gain", gain=2)
        diagram.connect(" -> ".join(["current", *names])).output(**{f"y{chain}": names[-1]})
    diagram.save(file := folder / "large.yaml")
    window = shown(Window(Editing(Workspace(file))))
    canvas, left, rows = window.diagram.canvas, Qt.MouseButton.LeftButton, []
    for label, chosen in (("one block", 1), ("half of them", CHAINS * LENGTH // 2)):
        boxes = [box for box in canvas.view.layout.boxes if not box.box.is_terminal][-chosen:]
        canvas.select([box.box.key for box in boxes])
        start = canvas.pixel_of((boxes[0].x + boxes[0].width / 2, boxes[0].y + boxes[0].height / 2))
        QTest.mousePress(canvas, left, pos=start)
        seconds = []
        for frame in range(FRAMES):
            before = time.perf_counter()
            QTest.mouseMove(canvas, end := start + QPoint(5 + frame, frame // 8))
            window.refresh()
            QApplication.processEvents()
            seconds.append(time.perf_counter() - before)
        assert len(canvas.gesture.boxes) == chosen, "the press must have taken hold of the blocks"
        before = time.perf_counter()
        QTest.mouseRelease(canvas, left, pos=end)
        wait(lambda: window.is_at_end)
        after = f"{time.perf_counter() - before:.2f}"
        rows.append([label, f"{FRAMES / sum(seconds):.0f}", f"{1000 * max(seconds):.0f}", after])
    close(window)
    return rows


def reload_times(folder: Path) -> list[list[str]]:
    """From writing ``ekf.yaml`` until three hours at 1 Hz have run again and are painted."""
    file, text = folder / "ekf.yaml", shipped_diagrams()["ekf"].read_text(encoding="utf-8")
    file.write_text(text, encoding="utf-8")
    seconds = np.arange(10_800.0)
    current = 0.5 + np.sin(seconds / 30)
    columns = np.column_stack([seconds, current, 4.0 - seconds / 2e4 - 0.07 * current])
    window = opened(WindowSetup(file, Log(*columns.T), "samsung-20r"))
    edits: dict[str, Callable[[int], str]] = {
        "a number": lambda turn: re.sub(r"(soc0:\D*)[\d.]+", rf"\g<1>0.{turn + 6}", text, count=1),
        "a new block, compiled": lambda turn: text.replace(
            "\nblocks:", f"\nblocks:\n  new{turn}: {{type: constant, value: 1}}"
        ),
    }
    rows = []
    for name, edit in edits.items():
        times, cpu = [], []
        for turn in range(3):
            before, started, used = window.session.showing, time.perf_counter(), time.process_time()
            file.write_text(edit(turn), encoding="utf-8")
            wait(
                lambda old=before: (
                    window.session.showing is not old and window.session.showing.recording.ending
                )
            )
            window.refresh()
            QApplication.processEvents()
            times.append(time.perf_counter() - started)
            cpu.append(time.process_time() - used)
            wait(lambda: window.is_at_end)
        rows.append([name, f"{statistics.median(times):.2f}", f"{statistics.median(cpu):.2f}"])
    close(window)
    return rows


def main() -> None:
    os.environ["CELLWIRE_CACHE"] = "off"
    application(offscreen="QT_QPA_PLATFORM" not in os.environ)
    heading = f"{TRACES} traces of {POINTS:,} points"
    print_table([heading, "frames/s", "slowest, ms", "CPU per frame, ms"], frame_rates())
    with tempfile.TemporaryDirectory() as folder:
        heading = f"Dragging among {CHAINS * LENGTH} blocks"
        print_table([heading, "frames/s", "slowest, ms", "routed after, s"], drag_rates(Path(folder)))
        print_table(["From saving ekf to its traces", "seconds", "CPU seconds"], reload_times(Path(folder)))


if __name__ == "__main__":
    main()
