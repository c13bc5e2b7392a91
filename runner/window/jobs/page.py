"""A job's tab: its form, the command that the form stands for, and what came of running that."""

from __future__ import annotations

import html
import os
import time
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextDocument
from PySide6.QtWidgets import (
    QApplication,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...cells import Cell
from ...drawing.labels import written
from ...drawing.style import INK
from ...errors import CellwireError, listing
from ...files.shipped import is_shipped, listed_diagrams
from ...graph import plugins
from ...graph.syntax.diagram import Diagram
from ..asking import ask
from ..diagram.inspector import muted
from ..documents import Documents
from ..editor.editing import Editing
from ..playback.log_choice import LogChoice, near
from ..theme import MISTAKE, PANEL, fixed_font
from .entries import EntryEditor
from .forms import Form, as_line
from .process import Job

_FORM_WIDTH = 540
_STATES = {"done": "Done", "failed": "Failed", "cancelled": "Cancelled"}
_NOTHING_KEPT = "The job did not succeed, so it has made and changed no file."


class JobPage(QSplitter):
    """Call ``refresh`` for every frame. ``editors`` are by their labels."""

    def __init__(self, form: Form, editing: Editing, documents: Documents) -> None:
        super().__init__(handleWidth=1)
        self.form, self._editing, self._documents = form, editing, documents
        self.editors = {entry.label: EntryEditor(entry) for entry in form.entries}
        self.command, self.output = QPlainTextEdit(readOnly=True), QTextBrowser()
        self.bar, self.status, self.subject = QProgressBar(textVisible=False), QLabel(), QLabel(wordWrap=True)
        self.run_button, self.cancel_button = QPushButton(form.name.capitalize()), QPushButton("Cancel")
        self.offer_button = QPushButton(form.offer[0] if form.offer else "")
        self.job: Job | None = None
        self._started, self._seconds, self._complaint = 0.0, 0.0, ""
        self._shown: object = None
        self._offered = ""
        self._lay_out()
        self.run_button.clicked.connect(self.start)
        self.cancel_button.clicked.connect(lambda: self.job and self.job.cancel())
        self.offer_button.clicked.connect(self._take_offer)
        for editor in self.editors.values():
            editor.reading_wanted.connect(lambda editor=editor: self._describe_log(editor))

    @property
    def is_running(self) -> bool:
        return self.job is not None and self.job.state == "running"

    def words(self) -> list[str]:
        setup, values = self._editing.setup, {label: editor.text() for label, editor in self.editors.items()}
        cell = setup.cell.path if isinstance(setup.cell, Cell) else setup.cell or self._cell_of_diagram()
        if isinstance(setup.cell, Cell) and cell is None and self.form.needs != "nothing":
            raise CellwireError("The cell has no file. Save it, and choose that file at the top right.")
        shared = ["--cell", str(near(cell))] if cell else []
        shared += [
            word for key, value in setup.settings.items() for word in ("--set", f"{key}={written(value, 15)}")
        ]
        shared += [word for file in plugins.loaded_files for word in ("--plugin", str(near(file)))]
        shared += ["--seed", str(setup.seed)] if setup.seed else []
        return self.form.words(values, self._diagram() or str(near(self._editing.workspace.top)), shared)

    def start(self) -> None:
        self._complaint = ""
        try:
            if self._is_ready() and self._may_replace():
                words, folders = self.words(), self._outputs("folder")
                self.job, self._started = Job(words, folders[0] if folders else None), time.monotonic()
                flag = self.form.offer[2] if self.form.offer else None
                self._offered = words[words.index(flag) + 1] if flag in words[:-1] else ""
        except (CellwireError, OSError) as error:
            self._complaint = str(error)

    def refresh(self) -> None:
        job, is_running = self.job, self.is_running
        if self.isVisible():
            self._follow_window()
        self._seconds = time.monotonic() - self._started if is_running else self._seconds
        share, label = job.progress if job else (None, "")
        self.bar.setRange(0, 0 if is_running and share is None else 1000)
        self.bar.setValue(round(1000 * (share or 0)))
        self.bar.setVisible(is_running)
        state = "" if job is None else _STATES.get(job.state) or label or "Working"
        self.status.setText(f"{state} · {self._seconds:,.0f} s" if job else "")
        self.run_button.setEnabled(not is_running)
        self.cancel_button.setEnabled(is_running)
        self.offer_button.setVisible(bool(job and job.state == "done" and self._offered))
        shown = job, job and (len(job.lines), job.state), self._complaint, self.output.width()
        if shown != self._shown:
            self._shown = shown
            self._show_output()
            if job and job.state == "done":  # A diagram that lacked its weights may have them now.
                self._editing.update()

    def _lay_out(self) -> None:
        fields = QWidget()
        rows = QFormLayout(fields)
        rows.setContentsMargins(0, 0, 6, 0)
        rows.setVerticalSpacing(5)
        rows.addRow(QLabel(self.form.about, wordWrap=True))
        rows.addRow(self.subject)
        self.subject.setVisible(self.form.needs != "nothing")
        for label, editor in self.editors.items():
            rows.addRow(label, editor)
        rows.addRow("", QLabel(muted("Flags for reading a log hold for all the logs above."), wordWrap=True))
        self.output.setPlaceholderText("What the command prints and draws appears here.")
        area = QScrollArea(widgetResizable=True)
        area.setWidget(fields)
        self.command.setFont(fixed_font(11))
        self.command.setFixedHeight(84)
        self.command.setStyleSheet(f"QPlainTextEdit {{ background: {PANEL}; }}")
        self.status.setMinimumWidth(1)
        copy = QPushButton("Copy the command")
        copy.clicked.connect(lambda: QApplication.clipboard().setText(self.command.toPlainText()))
        self.run_button.setStyleSheet("font-weight: bold")
        left, right = QWidget(), QWidget()
        column = QVBoxLayout(left)
        column.addWidget(area, 1)
        column.addWidget(QLabel("The command that does the same:"))
        column.addWidget(self.command)
        column.addLayout(_row(copy, None, self.cancel_button, self.run_button))
        column = QVBoxLayout(right)
        column.addWidget(self.output, 1)
        column.addLayout(row := _row(self.status, self.bar, self.offer_button))
        row.setStretch(0, 1)
        self.addWidget(left)
        self.addWidget(right)
        self.setStretchFactor(1, 1)
        self.setSizes([_FORM_WIDTH, _FORM_WIDTH])

    def _follow_window(self) -> None:
        log, top = self._editing.setup.log, near(self._editing.workspace.top)
        is_one_file = log and not log.source.joined
        facts = {
            "log": log.argument if log and is_one_file else "",
            "flags": as_line([*([] if is_one_file else ["--join", log.argument]), *log.flags]) if log else "",
            "folder": f"{top.parent}{os.sep}" if top.parent != Path() else "",
            "stem": Path(self._diagram() or top).stem,
        }
        for editor in self.editors.values():
            editor.suggest(editor.entry.default.format(**facts))
        saving = "" if self._diagram() else " It will be saved first."
        self.subject.setText(
            f"The diagram is <b>{html.escape(facts['stem'])}</b>, with the window's cell.{saving}"
        )
        try:
            line = as_line(["cellwire", *self.words()])
        except CellwireError as error:
            line = str(error)
        if line != self.command.toPlainText():
            self.command.setPlainText(line)

    def _diagram(self) -> str | None:
        """What the command can call the diagram on screen. None if it must be saved first."""
        workspace = self._editing.workspace
        if workspace.is_named:
            return None if workspace.unsaved_files else str(near(workspace.top))
        origin = workspace.subject
        if origin == workspace.top or self.form.needs == "own diagram" or workspace.is_made_by_program:
            return None
        if not isinstance(origin, Diagram):
            return os.fspath(origin)
        names = (name for name, file in listed_diagrams().items() if file == origin.path)
        return next(names, str(origin.path))

    def _cell_of_diagram(self) -> str | Path | None:
        """That which its file names. ``compare`` has several diagrams, so it takes no cell from one."""
        analysis = self._editing.analysis
        cell = None if analysis.stand_in else analysis.sheet.names.cell
        return None if not (cell and cell.path) else cell.path.stem if is_shipped(cell.path) else cell.path

    def _is_ready(self) -> bool:
        """The command reads files, so they must say what is on screen."""
        if self.form.needs == "nothing":
            return True
        self._editing.project()
        if self._editing.lacks == "cell":
            raise CellwireError("The diagram needs a cell. Choose one at the top right, or fit one.")
        if self._diagram():
            return True
        question = "The job reads the diagram from its file, so that must be saved first."
        return ask(self, question, "Save", "Cancel") == "Save" and self._documents.save()

    def _outputs(self, kind: str) -> list[Path]:
        editors = (editor for editor in self.editors.values() if editor.entry.kind == kind)
        return [Path(word) for editor in editors for word in editor.entry.words(editor.text())[1:]]

    def _may_replace(self) -> bool:
        """Not asked of what this tab has just written, nor of a folder, which ``export`` guards itself."""
        self._follow_window()
        own = self.job.files if self.job else []
        there = [
            p
            for p in (*self._outputs("file"), *self._outputs("folder"))
            if p.is_file() and p.resolve() not in own
        ]
        return (
            not there
            or ask(self, f"Replace {listing([*map(str, there)])}?", "Replace", "Cancel") == "Replace"
        )

    def _describe_log(self, editor: EntryEditor) -> None:
        def take(choice: LogChoice) -> None:
            editor.replace_line(line, choice.argument)
            if choice.flags != before.flags:
                self.editors["Further flags"].set_text(as_line(choice.flags))

        try:
            if not (line := editor.line_at_cursor()):
                raise CellwireError("Add a log first.")
            # The flags hold for all logs. Where they are the window's own log's, they are known as options.
            before, own = LogChoice.of(line), self._editing.setup.log
            if own and own.flags and self.editors["Further flags"].text() == as_line(own.flags):
                before = LogChoice.of(line, own.shared_options)
            self._documents.describe_log(before, take)
        except CellwireError as error:
            self._complaint = str(error)

    def _show_output(self) -> None:
        job, parts = self.job, []
        if self._complaint:
            parts.append(f'<p style="color: {MISTAKE}"><b>{html.escape(self._complaint)}</b></p>')
        if job:
            parts.append(f"<p><b>{html.escape(as_line(['cellwire', *job.words]))}</b></p>")
            parts += map(_as_html, job.lines)
            parts += [f"<p><b>{_NOTHING_KEPT}</b></p>"] if job.state in ("failed", "cancelled") else []
            parts += [self._picture(file) for file in job.files if file.suffix.lower() == ".png"]
        self.output.document().setDefaultFont(fixed_font(11))
        self.output.setHtml("".join(parts))
        if job and job.state != "done" and not self._complaint:
            self.output.verticalScrollBar().setValue(self.output.verticalScrollBar().maximum())

    def _picture(self, file: Path) -> str:
        image, ratio = QImage(str(file)), self.devicePixelRatioF()
        width = max(min(self.output.viewport().width() - 36, image.width()), 1)
        image = image.scaledToWidth(round(width * ratio), Qt.TransformationMode.SmoothTransformation)
        name = f"picture:{abs(hash((file, width, self._started)))}"
        self.output.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        return f'<p><img src="{name}" width="{width}"></p>'

    def _take_offer(self) -> None:
        kind = self.form.offer[1] if self.form.offer else None
        if kind == "cell":
            self._documents.use_cell(self._offered)
        elif kind == "diagram":
            self._documents.open(self._offered)
        else:
            path = Path(self._offered).absolute()
            if not QDesktopServices.openUrl(
                QUrl.fromLocalFile(path.parent if path.suffix == ".fmu" else path)
            ):
                self._complaint = f"No program here opens {path}."


def _row(*widgets: QWidget | None) -> QHBoxLayout:
    """None stands for the room that is left."""
    row = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            row.addStretch()
        else:
            row.addWidget(widget)
    return row


def _as_html(line: str) -> str:
    """A row of a table is not wrapped, since its numbers would then stand under other headings."""
    colour = MISTAKE if line.startswith("Error") else "#8A6100" if line.startswith("Warning") else INK
    style = f"margin: 0; color: {colour}; white-space: {'pre' if '  ' in line.strip() else 'pre-wrap'}"
    return f'<p style="{style}">{html.escape(line) or "&nbsp;"}</p>'
