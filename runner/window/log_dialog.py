"""Say how a log is read, beside its first rows and a plot of what comes out."""

from __future__ import annotations

import dataclasses
import html
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QInputDialog,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..drawing.style import PALETTE
from ..errors import CellwireError, collecting_warnings
from ..logs import LogOptions, preview_log, save_log_format
from ..logs.catalogue.files import file_for, users_folder
from ..logs.output.summary import Summary
from ..logs.preview import LogPreview
from .asking import ask
from .diagram.inspector import muted
from .log_form import LogForm
from .playback.log_choice import LogChoice
from .scopes.plot import style_axes
from .theme import MISTAKE, font

_ROWS, _FORM_WIDTH = 12, 430
_PLOTTED = {
    "current": "Current (A), discharge positive",
    "voltage": "Voltage of one cell (V)",
    "temperature": "Temperature (°C)",
    "reference": "Reference SOC",
}
_ABOUT_FLAGS = "Flags such as --column and --unit are the fields on the left."
_Button = QDialogButtonBox.StandardButton


@dataclass
class Reading:
    """What a thread makes of one choice. ``summary`` is None if the file cannot be read so."""

    choice: LogChoice
    preview: LogPreview | None = None
    summary: Summary | None = None
    problem: str = ""
    warnings: Sequence[str] = ()
    is_done: bool = False

    def work_out(self, capacity: float | None, inputs: Sequence[str]) -> None:
        first = self.choice.source.files[0]
        try:
            with collecting_warnings():
                self.preview = preview_log(first.path, first.options(self.choice.options))
            with collecting_warnings() as self.warnings:
                needs = {f"need_{name}": name in inputs for name in ("current", "voltage")}
                (summary := Summary()).add(self.choice.read(capacity=capacity, **needs))
            self.summary = summary
        except Exception as error:  # A file that trips the reader must not leave the dialog waiting.
            self.problem = str(error) if isinstance(error, CellwireError) else repr(error)
        self.is_done = True


class LogDialog(QDialog):
    """``chosen`` gives a ``LogChoice``, and only one that has been read and shown.

    Args:
        capacity: The cell's, with which the reference SOC is counted.
        inputs: The diagram's. Those that a log has no role for get a column of their own.
    """

    chosen = Signal(object)

    def __init__(
        self, parent: QWidget, choice: LogChoice, capacity: float | None, inputs: Sequence[str]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"How {choice.source.name} is read")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._choice, self._needs = choice, (capacity, list(inputs))
        self.form, self.rows, self.report = LogForm(choice.options, inputs), QTableWidget(), QTextBrowser()
        self.plots = pg.GraphicsLayoutWidget()
        self.buttons = QDialogButtonBox(_Button.Open | _Button.Cancel)
        self.save_button = self.buttons.addButton("Save as a format…", QDialogButtonBox.ButtonRole.ResetRole)
        self.save_button.setToolTip("Keep the columns, units and sign, so that such logs need no dialog.")
        self.reading: Reading | None = None
        self._awaited: Reading | None = None
        self._is_stale = True
        self._lay_out()
        for button in (self.save_button, self.buttons.button(_Button.Cancel)):
            button.setAutoDefault(False)  # Enter in a field must not throw the form away.
        self.form.changed.connect(self._start_again)
        self.save_button.clicked.connect(self._ask_for_name)
        self.buttons.accepted.connect(self._take)
        self.buttons.rejected.connect(self.reject)
        self._timer = QTimer(self, interval=40)
        self._timer.timeout.connect(self._poll)
        self._start_again()
        self._timer.start()

    @property
    def is_busy(self) -> bool:
        return self._is_stale or self._awaited is not None

    def save_format(self, name: str) -> None:
        if not (self.reading and self.reading.preview):
            return
        format = dataclasses.replace(self.reading.preview.format, title="")
        try:
            if (
                file_for(name).exists()
                and ask(self, f"Replace {file_for(name)}?", "Replace", "Cancel") != "Replace"
            ):
                return
            path = save_log_format(format, name)
        except CellwireError as error:
            self._say(self.reading, str(error))
            return
        is_found = format.recognise and path.parent == users_folder()
        use = "Logs with the same headers are now read so." if is_found else "Choose it under 'Format'."
        self.form.offer_formats(name)
        self._say(self.reading, news=f"Wrote {path}. {use}")

    def _lay_out(self) -> None:
        self.plots.setBackground("white")
        self.rows.setFont(font(11))
        self.rows.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.rows.verticalHeader().setDefaultSectionSize(18)
        self.rows.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        area = QScrollArea(widgetResizable=True)
        area.setWidget(self.form)
        area.setFixedWidth(_FORM_WIDTH)
        whole, row, right = QVBoxLayout(self), QHBoxLayout(), QVBoxLayout()
        for widget, share in ((self.rows, 22), (self.plots, 48), (self.report, 30)):
            widget.setMinimumHeight(60)
            right.addWidget(widget, share)
        row.addWidget(area)
        row.addLayout(right, 1)
        whole.addLayout(row, 1)
        whole.addWidget(self.buttons)
        if parent := self.parentWidget():
            self.resize(min(1180, parent.width() - 40), min(760, parent.height() - 30))

    def _start_again(self) -> None:
        self._is_stale = True
        self.report.setPlainText("Reading…")
        self._allow(False)

    def _allow(self, is_read: bool) -> None:
        for button in (self.buttons.button(_Button.Open), self.save_button):
            button.setEnabled(is_read)

    def _poll(self) -> None:
        """One reading runs at a time, and one that the form has moved on from is not shown."""
        if self._awaited and self._awaited.is_done:
            done, self._awaited = self._awaited, None
            if not self._is_stale:
                self._show(done)
        if self._is_stale and not self._awaited:
            self._is_stale = False
            try:
                options: LogOptions = self.form.options()
            except CellwireError as error:
                preview = self.reading.preview if self.reading else None
                self._show(Reading(self._choice, preview, problem=str(error)))
                return
            self._awaited = Reading(LogChoice(self._choice.source, options))
            threading.Thread(target=self._awaited.work_out, args=self._needs, daemon=True).start()

    def _show(self, reading: Reading) -> None:
        self.reading = reading
        if preview := reading.preview:
            self.form.offer(preview)
            self.rows.setColumnCount(len(preview.headers))
            self.rows.setHorizontalHeaderLabels(list(preview.headers))
            self.rows.setRowCount(0)
            self.rows.setRowCount(len(rows := preview.rows[:_ROWS]))
            for number, row in enumerate(rows):
                for column, text in enumerate(row[: len(preview.headers)]):
                    self.rows.setItem(number, column, QTableWidgetItem(str(text or "")))
            self.rows.resizeColumnsToContents()
        self._plot(reading.summary)
        self._say(reading, reading.problem)
        self._allow(reading.summary is not None)

    def _plot(self, summary: Summary | None) -> None:
        self.plots.clear()
        names = [name for name in _PLOTTED if summary and name in summary.outlines]
        for number, name in enumerate(names):
            assert summary
            plot = self.plots.addPlot(number // 2, number % 2, enableMenu=False)
            style_axes(plot, "Time (s)")
            is_of_bms = name == "reference" and summary.reference_is_from_bms
            plot.setTitle("The BMS's own SOC" if is_of_bms else _PLOTTED[name], color="k", size="9pt")
            plot.plot(*summary.outlines[name], pen=PALETTE[number], connect="finite")

    def _say(self, reading: Reading, problem: str = "", news: str = "") -> None:
        parts = [f'<p style="color: {MISTAKE}">{html.escape(problem)}</p>'] if problem else []
        parts += [f"<p><b>{html.escape(text)}</b></p>" for text in (news, *reading.warnings) if text]
        if "--" in "".join(parts):
            parts.append(f"<p>{muted(_ABOUT_FLAGS)}</p>")
        if reading.summary:
            facts = reading.summary.text(leave_out=reading.warnings).partition("\n")[2]
            parts.append(f'<pre style="white-space: pre-wrap; font-size: 11px">{html.escape(facts)}</pre>')
        self.report.setHtml("".join(parts))

    def _ask_for_name(self) -> None:
        name, is_given = QInputDialog.getText(
            self, "Save as a format", "A name such as my-bms, or a .yaml file:"
        )
        if is_given and name.strip():
            self.save_format(name.strip())

    def _take(self) -> None:
        if self.reading and self.reading.summary and not self.is_busy:
            self.chosen.emit(self.reading.choice)
            self.accept()
