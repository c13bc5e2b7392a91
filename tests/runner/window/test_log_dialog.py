"""Any log is opened in the window, and a diagram remembers it."""

import dataclasses
import json

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from scaled_counter import SCALED
from window_user import CONTROL, Key

from cellwire.runner import LogOptions, read_log
from cellwire.runner.cli import log_options
from cellwire.runner.window.playback.log_choice import LogChoice
from cellwire.runner.window.remembered import last_folder, recalled, remember, settings_file

pytestmark = pytest.mark.filterwarnings("error:Ignored exception")


@pytest.fixture
def odd_log(write):
    """Two cells in series give 1 A for half an hour, in columns and units that nothing tells."""
    rows = "".join(f"{minute};-1000;{8 - minute / 50:.3f}\n" for minute in range(31))
    return write("logs/odd.csv", f"a;b;c\n{rows}")


def test_an_unreadable_log_is_described_run_remembered_and_kept_as_a_format(
    edited, odd_log, diagram_file, monkeypatch, tmp_path
):
    monkeypatch.setenv("CELLWIRE_FORMATS", str(tmp_path / "formats"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(odd_log), ""))
    user = edited(cell="samsung-20r")
    user.press(Key.Key_L, CONTROL)
    dialog = user.log_dialog()
    opening = dialog.buttons.button(dialog.buttons.StandardButton.Open)
    assert not opening.isEnabled() and dialog.rows.item(1, 1).text() == "-1000"
    stated = {"column:time": "a", "column:current": "b", "column:voltage": "c", "unit:time": "min"}
    stated |= {"unit:current": "mA", "sign": "charge-positive", "series": "2", "start_soc": "0,9"}
    for key, text in stated.items():
        QTest.keyClicks(dialog.form.fields[key], text)
    assert "'SOC at the start' must be a number" in user.log_dialog().report.toPlainText()
    dialog.form.fields["start_soc"].setText("0.9")
    assert "0.5 Ah out" in user.log_dialog().report.toPlainText() and len(dialog.plots.ci.items) == 3
    dialog.save_format("my-bms")
    user.accept_log()
    result = user.recording.result()
    assert (result["soc"][-1], result.reference[-1]) == pytest.approx((0.5, 0.9 - 0.5 / 2))
    chosen = LogChoice.of(odd_log, user.window.editing.setup.log.options)
    assert recalled(diagram_file) == {"cell": "samsung-20r", "log": chosen}
    assert last_folder("log") == str(odd_log.parent) and diagram_file.read_text() == SCALED
    again = read_log(odd_log)
    assert (again.time[-1], again.current[-1], again.voltage[0]) == pytest.approx((1800, 1, 4))


def test_advice_about_a_flag_leads_to_the_dialog(edited, odd_log):
    user = edited(log=odd_log)
    assert "--column" in user.window.banner.text() and 'href="reading:"' in user.window.banner.text()
    user.window.banner.link_followed.emit("reading:")
    assert "odd.csv" in user.log_dialog().windowTitle()
    user.log_dialog().reject()


def test_a_reopened_diagram_has_its_cell_and_log_unless_they_are_gone(edited, diagram_file, log_file):
    user = edited(None)
    remember(diagram_file, "lg-hg2", LogChoice.of(log_file, LogOptions(time_range=(900.0, None))))
    user.window.documents.open(diagram_file)
    user.wait()
    assert user.recording.built.cell.name == "lg-hg2" and user.recording.result().time[-1] == 900
    log_file.unlink()
    assert recalled(diagram_file) == {"cell": "lg-hg2"}
    for spoilt in ("{", "[]", json.dumps({"diagrams": {str(diagram_file): {"cell": 3, "log": []}}})):
        settings_file().write_text(spoilt)
        assert recalled(diagram_file) == {}


def test_every_option_of_a_log_is_said_as_the_command_line_takes_it(cellwire, monkeypatch, log_file):
    options = LogOptions(
        **{"columns": {"current": "I (A)"}, "units": {"time": "h"}, "extra": {"force": "F"}},
        **{"sign": "charge-positive", "sheet": "a,b", "time_range": (0.1, None), "steps": (5, 8)},
        **{"profile": True, "temperature": -5.5, "start_soc": 0.0, "resample": 2.0, "gaps": "hold"},
        **{"series": 3, "parallel": 2, "dbc": "a.dbc", "format": "none"},
        **{"full_voltage": 4.2, "cut_off": 2.5, "end_current": 0.1},
    )
    choice, found = LogChoice.of(log_file, options), []
    assert len(choice.stated()) == len(dataclasses.fields(options))
    convert = log_options._to_options
    monkeypatch.setattr(log_options, "_to_options", lambda flags: found.append(convert(flags)) or found[0])
    cellwire("log", choice.argument, *choice.flags)
    assert LogChoice.of(choice.argument, found[0]).options == options
