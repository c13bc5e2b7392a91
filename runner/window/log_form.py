"""The log reader's options as a form. What is left empty is inferred, as on the command line."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLabel, QLineEdit, QPushButton, QWidget

from ..errors import CellwireError
from ..logs import LogOptions
from ..logs.catalogue.files import format_files
from ..logs.notation.units import ROLES, UNITS
from ..logs.preview import LogPreview
from .asking import ask_for_files
from .diagram.inspector import muted

_ROLES = {
    "time": "Time",
    "current": "Current",
    "voltage": "Voltage",
    "temperature": "Temperature",
    "soc": "SOC",
}
#: For each option that is one value: its label, its type, and what holds if it is left empty.
_VALUES: dict[str, tuple[str, type, str]] = {
    "sign": ("Sign", str, "found from the data"),
    "temperature": ("Temperature, °C", float, "for a log that has none"),
    "start_soc": ("SOC at the start", float, "0 to 1, for the reference"),
    "series": ("Cells in series", int, "found from the data"),
    "parallel": ("Cells in parallel", int, "1"),
    "start": ("Start at, s", float, "the first row"),
    "end": ("End at, s", float, "the last row"),
    "gaps": ("Current in a gap", str, "decided for each gap"),
    "sheet": ("Sheet or record", str, "found from the data"),
    "format": ("Format", str, "recognised"),
    "dbc": ("DBC file", str, "for a log of CAN frames"),
}
_CHOICES = {"sign": ("discharge-positive", "charge-positive"), "gaps": ("rest", "hold"), "format": ()}


class LogForm(QWidget):
    """``fields`` are by an option's name, or as ``column:current``, ``unit:current`` and ``extra:force``."""

    changed = Signal()

    def __init__(self, options: LogOptions, inputs: Iterable[str]) -> None:
        super().__init__()
        self._given, self._grid = options, QGridLayout(self)
        self.fields: dict[str, QLineEdit] = {}
        self._lists: dict[str, QComboBox] = {}
        self._grid.setContentsMargins(0, 0, 8, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        for column, (text, flag) in enumerate((("Column", "--column"), ("Unit", "--unit")), 1):
            self._grid.addWidget(QLabel(f"<b>{text}</b> {muted(flag)}"), 0, column)
        for role in dict.fromkeys([*_ROLES, *options.columns, *options.units]):
            row = self._label(_ROLES.get(role, role))
            self._grid.addWidget(self._list(f"column:{role}", options.columns.get(role), ()), row, 1)
            units = [symbol for symbol, unit in UNITS.items() if unit.quantity == ROLES[role]]
            self._grid.addWidget(box := self._list(f"unit:{role}", options.units.get(role), units), row, 2)
            box.setFixedWidth(96)
        for name in dict.fromkeys([*(name for name in inputs if name not in ROLES), *options.extra]):
            row = self._label(name, "--extra")
            self._grid.addWidget(self._list(f"extra:{name}", options.extra.get(name), ()), row, 1)
        self.profile = QCheckBox("Start at the drive profile")
        self.profile.setChecked(options.profile)
        self.profile.toggled.connect(self.changed)
        self._add_values(options)
        self._grid.setRowStretch(self._grid.rowCount(), 1)
        self.offer_formats()

    def options(self) -> LogOptions:
        """Those that the form has no field for stay as they were given."""
        texts = {key: text for key, field in self.fields.items() if (text := field.text().strip())}

        def named(kind: str) -> dict[str, str]:
            return {key.partition(":")[2]: text for key, text in texts.items() if key.startswith(f"{kind}:")}

        values: dict[str, Any] = {key: _value(key, texts[key]) if key in texts else None for key in _VALUES}
        span = values.pop("start"), values.pop("end")
        values |= {"gaps": values["gaps"] or "auto", "time_range": None if span == (None, None) else span}
        values |= {"columns": named("column"), "units": named("unit"), "extra": named("extra")}
        return dataclasses.replace(self._given, profile=self.profile.isChecked(), **values)

    def offer(self, preview: LogPreview) -> None:
        """List the file's columns, and show what the reader has settled."""
        for key, field in self.fields.items():
            kind, _, role = key.partition(":")
            if kind in ("column", "extra") and role:
                self._fill(key, [*preview.signals, *["none"] * (kind == "column")])
            found = {"column": preview.format.columns, "unit": preview.format.units}.get(kind)
            if found is not None:
                field.setPlaceholderText(name if isinstance(name := found.get(role), str) else "automatic")
        self.fields["sign"].setPlaceholderText(preview.format.sign or _VALUES["sign"][2])

    def offer_formats(self, *more: str) -> None:
        self._fill("format", list(dict.fromkeys(["none", *format_files(), *more])))

    def _add_values(self, options: LogOptions) -> None:
        given: dict[str, Any] = {
            **vars(options),
            **dict(zip(("start", "end"), options.time_range or (), strict=False)),
        }
        for key, (label, _, otherwise) in _VALUES.items():
            value = None if given.get(key) == "auto" else given.get(key)
            text = "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
            row = self._label(label, "--time" if key in ("start", "end") else f"--{key.replace('_', '-')}")
            widget = (
                self._list(key, text, _CHOICES[key])
                if key in _CHOICES
                else self._line(key, QLineEdit(), text)
            )
            self.fields[key].setPlaceholderText(otherwise)
            self._grid.addWidget(widget, row, 1, 1, 1 if key == "dbc" else 2)
            if key == "end":
                self._grid.addWidget(self.profile, row + 1, 1, 1, 2)
        choose = QPushButton("Choose…", autoDefault=False)
        choose.clicked.connect(lambda: [*map(self.fields["dbc"].setText, ask_for_files(self, "DBC file"))])
        self._grid.addWidget(choose, self._grid.rowCount() - 1, 2)

    def _label(self, text: str, flag: str = "") -> int:
        label, row = QLabel(text), self._grid.rowCount()
        label.setToolTip(f"On the command line, this is {flag}." if flag else "")
        self._grid.addWidget(label, row, 0)
        return row

    def _line(self, key: str, field: QLineEdit, text: str | None) -> QLineEdit:
        self.fields[key] = field
        field.setText(text or "")
        field.textChanged.connect(self.changed)
        return field

    def _list(self, key: str, text: str | None, choices: Sequence[str]) -> QComboBox:
        box = self._lists[key] = QComboBox(editable=True, maxVisibleItems=20)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        field = box.lineEdit()
        assert field
        self._line(key, field, text)
        self._fill(key, choices)
        return box

    def _fill(self, key: str, choices: Sequence[str]) -> None:
        """The first choice is the empty one."""
        box, text = self._lists[key], self.fields[key].text()
        if [box.itemText(index) for index in range(box.count())] != ["", *choices]:
            self.blockSignals(True)
            box.clear()
            box.addItems(["", *choices])
            box.setEditText(text)
            self.blockSignals(False)


def _value(key: str, text: str) -> Any:
    label, kind, _ = _VALUES[key]
    if kind is str:
        return text
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise CellwireError(f"'{label}' must be a number, with a point for decimals, not '{text}'.")
    return number
