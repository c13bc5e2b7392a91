"""Record the window for the README: an EKF is pinned, gets a faulty current sensor, and becomes a UKF.

    python gallery/make_animation.py DATA

It sends the window mouse and key events, and needs no display. The log is a measured drive cycle that the
cell's fit has not seen.
"""

from __future__ import annotations

import contextlib
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QCursor, QImage, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget
from scipy.spatial import KDTree

from cellwire.runner import LogOptions
from cellwire.runner.window.application import application, settle
from cellwire.runner.window.editor.editing import Editing
from cellwire.runner.window.editor.workspace import Workspace
from cellwire.runner.window.main_window import Window
from cellwire.runner.window.playback.log_choice import LogChoice
from cellwire.runner.window.playback.session import WindowSetup

CELL, LOG = "samsung-20r", "data/samsung-20r/11_11_2015_SP20-2_US06_80SOC.xls"
OUT = Path(__file__).resolve().parent / "editor.gif"
SIZE, FRAME_MILLISECONDS, PIXELS_PER_FRAME = (1280, 720), 50, 34
ARROW = [(0, 0), (0, 16), (4, 12), (7, 19), (10, 18), (7, 11), (12, 11)]
FLAT_COLOURS = 120
LEFT = Qt.MouseButton.LeftButton


class Recorder:
    """Places are the window's pixels."""

    def __init__(self, window: Window) -> None:
        self.window, self.canvas = window, window.diagram.canvas
        self.frames: list[tuple[Image.Image, int]] = []
        self.pointer = QPoint(560, 340)

    def snap(self, milliseconds: int = FRAME_MILLISECONDS) -> None:
        settle(self.window)
        picture = self.window.grab()
        if popup := QApplication.activePopupWidget():
            with QPainter(picture) as painter:
                painter.drawPixmap(self.window.mapFromGlobal(popup.pos()), popup.grab())
        image = picture.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        frame = Image.frombytes("RGBA", (image.width(), image.height()), bytes(image.constBits())).convert(
            "RGB"
        )
        arrow = [(self.pointer.x() + x, self.pointer.y() + y) for x, y in ARROW]
        ImageDraw.Draw(frame).polygon(arrow, "black", "white")
        self.frames.append((frame, milliseconds))

    def wait(self, milliseconds: int = 350) -> None:
        """The time that a compilation takes is left out."""
        while not self.window.is_at_end:
            QApplication.processEvents()
            time.sleep(0.01)
        self.snap(milliseconds)

    def glide(self, goal: QPoint, holding: QWidget | None = None) -> None:
        start, count = self.pointer, 3 + (goal - self.pointer).manhattanLength() // PIXELS_PER_FRAME
        for step in range(1, count + 1):
            part = step / count
            self.pointer = start + (goal - start) * (part * part * (3 - 2 * part))
            if holding:
                QTest.mouseMove(holding, holding.mapFrom(self.window, self.pointer))
            self.snap()

    def drag(self, start: QPoint, end: QPoint, widget: QWidget | None = None) -> None:
        widget = widget or self.canvas
        self.glide(start)
        QTest.mousePress(widget, LEFT, pos=widget.mapFrom(self.window, start))
        self.glide(end, widget)
        self.snap(200)
        QTest.mouseRelease(widget, LEFT, pos=widget.mapFrom(self.window, end))
        self.wait()

    def drag_in(self, name: str, to: QPoint) -> None:
        palette, rows = self.window.blocks, self.window.blocks.list
        self.click(palette.search)
        self.type(palette.search, name)
        row = next(row for row, item in rows.rows.items() if item.name == name)
        start = rows.viewport().mapTo(self.window, rows.visualItemRect(row).center() - QPoint(45, 0))
        self.drag(start, to, rows.viewport())
        palette.search.clear()

    def click(self, widget: QWidget, at: QPoint | None = None) -> None:
        self.glide(at or widget.mapTo(self.window, widget.rect().center()))
        QTest.mouseClick(widget, LEFT, pos=widget.mapFrom(self.window, self.pointer))
        self.wait()

    def type(self, widget: QWidget, text: str) -> None:
        for letter in text:
            QTest.keyClick(widget, letter)
            self.snap(110)

    def pick(self, text: str, milliseconds: int) -> None:
        search = QApplication.activePopupWidget().search
        self.type(search, text)
        self.snap(400)
        QTest.keyClick(search, Qt.Key.Key_Return)
        self.wait(milliseconds)

    def port(self, box: str, name: str = "") -> QPoint:
        placed = next(placed for placed in self.canvas.view.layout.boxes if placed.box.key == box)
        point = next(point for pin, point in placed.pins.items() if pin.port == (name or box))
        return self.canvas.mapTo(self.window, self.canvas.pixel_of(point))


def pin_and_rewire(user: Recorder) -> None:
    window = user.window
    user.wait(1800)
    user.click(window.controls.widgetForAction(window.commands["Pin run"]))
    user.drag_in("sensor", (user.port("current") + user.port("ekf", "current")) / 2)
    user.click(offset := window.diagram.inspector.editors["sensor.offset"])
    offset.setFocus()
    user.type(offset, "0.2")
    QTest.keyClick(offset, Qt.Key.Key_Return)
    user.wait(2400)
    user.click(user.canvas, title := user.port("ekf", "current") + QPoint(70, -36))
    user.wait(1500)
    QCursor.setPos(user.window.mapToGlobal(title))
    user.window.commands["Change type…"].trigger()
    user.snap(500)
    user.pick("ukf", 4500)


def codes_of(frame: Image.Image) -> np.ndarray:
    return np.asarray(frame).astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], np.int32)


def colours_of(codes: np.ndarray) -> np.ndarray:
    return (codes[:, None] >> np.array([16, 8, 0])).astype(np.uint8)


def save(frames: list[tuple[Image.Image, int]]) -> None:
    """With one palette and no dithering, a frame holds only what has changed."""
    samples = np.concatenate(
        [codes_of(frame) for frame, milliseconds in frames if milliseconds >= 200], axis=None
    )
    codes, counts = np.unique(samples, return_counts=True)
    colours = colours_of(codes)
    # The flat areas keep their colours exactly, and the edges of text and lines share the rest.
    edges = Image.fromarray(colours[None]).quantize(255 - FLAT_COLOURS).getpalette()
    palette = np.concatenate([colours[np.argsort(-counts)[:FLAT_COLOURS]], np.reshape(edges, (-1, 3))])
    tree, pictures = KDTree(palette), []
    for frame, _ in frames:
        own, places = np.unique(codes_of(frame), return_inverse=True)
        nearest = tree.query(colours_of(own))[1].astype(np.uint8)
        pictures.append(picture := Image.fromarray(nearest[places].reshape(SIZE[::-1])))
        picture.putpalette(palette.astype(np.uint8).tobytes())
    first, *rest = pictures
    durations = [milliseconds for _, milliseconds in frames]
    first.save(OUT, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def main(data: Path) -> None:
    application(offscreen=True)
    log = (data / LOG).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        editing = Editing(
            Workspace("ekf"), WindowSetup(cell=CELL, log=LogChoice.of(log, LogOptions(profile=True)))
        )
        window = Window(editing)
        window.resize(*SIZE)
        window.show()
        pin_and_rewire(user := Recorder(window))
        editing.close()
    save(user.frames)
    print(f"Wrote {OUT}: {len(user.frames)} frames, {OUT.stat().st_size / 1e6:.2f} MB.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
