"""The window, driven by mouse and keys."""

import queue

import polars as pl
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from window_user import CONTROL

pytestmark = pytest.mark.filterwarnings("error:Ignored exception")


def test_the_scopes_show_the_run_and_its_error(opened):
    user = opened()
    user.finish()
    time, soc = user.drawn()
    assert user.titles() == ["State of charge", "SOC error (points)"]
    assert time[-1] == 1800 and soc == pytest.approx(1 - time / 3600)
    assert user.window.scopes.plots[1].legend.readings == ["RMSE 0.00, max 0.00"]
    assert "Finished" in user.window.controls.progress.text()


def test_keys_pause_step_change_speed_and_restart(opened):
    user = opened(speed=1.0)
    user.press(Qt.Key.Key_Space)
    user.press(Qt.Key.Key_Right)
    count = len(user.recording)
    assert "Paused" in user.window.controls.progress.text() and count < 300
    user.press(Qt.Key.Key_Right)
    assert len(user.recording) == len(user.drawn()[0]) == count + 1
    for _ in range(20):
        QTest.keyClick(user.window, Qt.Key.Key_Plus)
    assert user.window.controls.speed.currentText() == "flat out"
    user.press(Qt.Key.Key_Space)
    user.wait(lambda: user.recording.ending)
    first, user.player.speed = user.recording, 1.0
    user.press(Qt.Key.Key_R)
    assert user.recording is not first and len(user.recording) < 300 and user.drawn(ghost=True)[0][-1] == 1800
    user.press(Qt.Key.Key_G)
    assert not user.window.scopes.plots[0].ghosts


def test_a_click_on_a_wire_plots_it_and_the_menu_removes_it(opened, capfd):
    user = opened()
    user.finish()
    user.click("~scale.output")
    assert user.titles()[-1] == "scale.output (A)" and set(user.drawn(-1)[1]) == {1}
    user.click("~scale.output")
    assert len(user.titles()) == 3
    user.point_at(viewport := user.plots[-1].plot.viewport(), QPoint(100, 30))
    user.right_click(viewport, QPoint(100, 30))
    user.choose("Remove the scope")
    assert "Traceback" not in "".join(capfd.readouterr())
    assert len(user.titles()) == 2


def test_the_menu_of_a_wire_chooses_its_scope(opened):
    user = opened()
    user.right_click(user.canvas, user.pixel_of("~scale.output"))
    user.choose("Add scale.output to State")
    assert "scale.output" in [trace.label for trace in user.window.scopes.plots[0].panel.traces]


def test_a_sub_diagram_opens_and_its_wires_can_be_plotted(opened):
    user = opened()
    user.finish()
    user.click("smooth", QTest.mouseDClick)
    user.click("~twice.output")
    user.finish()
    assert user.titles()[-1] == "smooth.twice.output" and set(user.drawn(-1)[1]) == {2}
    user.press(Qt.Key.Key_Backspace)
    assert user.window.diagram.canvas.page.views[0].sheet.path == ""


def test_a_parameter_is_changed_while_it_runs(opened):
    user = opened(speed=1.0)
    user.press(Qt.Key.Key_Right)
    changed_at = len(user.recording) - 1
    user.click("scale")
    user.type_into("scale.gain", "wrong")
    assert "must be numeric" in user.window.banner.text()
    assert user.window.diagram.inspector.editors["scale.gain"].text() == "1"
    user.type_into("scale.gain", "0.5")
    user.finish()
    assert user.drawn()[1][-1] == pytest.approx(1 - (changed_at + 0.5 * (1800 - changed_at)) / 3600)
    assert not user.window.banner.isVisible() and "--set scale.gain=0.5" in user.window.status.text()


def test_a_save_runs_again_and_a_broken_one_keeps_the_last_good_diagram(opened, diagram_file):
    user, text = opened(), diagram_file.read_text()
    user.finish()
    first, user.player.speed = user.recording, 1.0
    diagram_file.write_text(text.replace("type: coulomb_counter", "type: coulomb_countr"))
    user.wait(lambda: user.window.banner.isVisible())
    assert "scaled.yaml:7" in user.window.banner.text() and "Did you mean" in user.window.banner.text()
    assert user.recording is first
    diagram_file.write_text(text.replace("capacity: 1,", "capacity: 2,"))
    user.wait(lambda: user.recording is not first and user.recording.ending)
    assert [user.drawn(ghost=ghost)[1][-1] for ghost in (False, True)] == pytest.approx([0.75, 0.5])
    assert "(was 0.00)" in user.window.scopes.plots[1].legend.readings[0]
    assert not user.window.banner.isVisible()


def test_the_cursor_reads_every_scope_and_they_zoom_together(opened):
    user = opened()
    user.finish()
    first, second = user.window.scopes.plots
    point = second.plot.mapFromScene(second.view.mapViewToScene(QPointF(900, 0)))
    QTest.mouseMove(second.plot.viewport(), point)
    user.wait()
    assert user.window.scopes.cursor_time == pytest.approx(900, abs=5)
    assert float(first.legend.readings[0]) == pytest.approx(
        1 - user.window.scopes.cursor_time / 3600, abs=1e-4
    )
    user.wheel(second.plot.viewport(), point)
    start, end = first.view.viewRange()[0]
    assert 0 < start < 900 < end < 1800 and second.view.viewRange()[0] == [start, end]
    user.press(Qt.Key.Key_F)
    assert first.view.viewRange()[0] == [0, 1800]


def test_picture_and_data_are_saved_but_never_over_an_input(opened, tmp_path, monkeypatch, log):
    user = opened()
    user.finish()
    for key, name in [(Qt.Key.Key_S, "data"), (Qt.Key.Key_P, "picture"), (Qt.Key.Key_P, "scopes.svg")]:
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, name=name: (str(tmp_path / name), ""))
        user.press(key, CONTROL)
    table = pl.read_csv(tmp_path / "data.csv")
    assert table.columns == ["time", "soc", "smoothed", "reference"] and table["soc"][-1] == pytest.approx(
        0.5
    )
    assert QImage(str(tmp_path / "picture.png")).size() == user.window.size()
    assert "steady.csv" in (tmp_path / "scopes.svg").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / log.source).write_text("precious")
    user.window.save_data(log.source)
    user.wait()
    assert "is an input" in user.window.banner.text() and (tmp_path / log.source).read_text() == "precious"


def test_live_samples_appear_as_they_come_and_none_is_lost_in_a_pause(opened):
    feed = queue.Queue()
    user = opened(speed=None, data=iter(feed.get, None))
    assert "Waiting for input" in user.window.controls.progress.text()
    feed.put({"time": 0.0, "current": 1.0})
    user.wait(lambda: len(user.recording) == 1)
    user.press(Qt.Key.Key_Space)
    for sample in ({"time": 36.0, "current": 1.0}, {"time": 72.0, "current": 2.0}, None):
        feed.put(sample)
    user.wait(lambda: user.recording.feed.is_complete)
    assert len(user.recording) == 1
    user.finish()
    assert user.drawn()[1] == pytest.approx([1, 0.99, 0.97])
