"""Ask the user a question, or for a file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from ..files.output import PathLike
from .remembered import last_folder, remember_folder

KINDS = {"diagram": "Diagrams (*.yaml *.yml)", "cell": "Cells (*.yaml *.yml)", "log": "Logs (*)"}


def ask(parent: QWidget, question: str, *answers: str) -> str:
    """The last answer is the one that Escape gives."""
    box = QMessageBox(QMessageBox.Icon.Question, "Cellwire", question, parent=parent)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.ActionRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    box.exec()
    box.deleteLater()
    clicked = (
        answer for answer, button in zip(answers, buttons, strict=True) if button is box.clickedButton()
    )
    return next(clicked, answers[-1])


def ask_for_files(parent: QWidget, kind: str, several: bool = False) -> list[str]:
    """It starts in the folder from which the last file of this kind came."""
    given = parent, f"Choose {f'{kind}s' if several else f'a {kind}'}", last_folder(kind), KINDS.get(kind, "")
    names = QFileDialog.getOpenFileNames(*given)[0] if several else [QFileDialog.getOpenFileName(*given)[0]]
    if names := [name for name in names if name]:
        remember_folder(kind, names[0])
    return names


def ask_where(parent: QWidget, kinds: str, suggestion: PathLike, save: Callable[[Path], object]) -> None:
    if name := QFileDialog.getSaveFileName(parent, "Save", str(suggestion), kinds)[0]:
        save(Path(name if Path(name).suffix else f"{name}{Path(suggestion).suffix}"))
