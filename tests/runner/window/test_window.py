"""The window, driven by mouse and keys."""

import dataclasses
import queue

import polars as pl
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from window_user import CONTROL, LEFT

from cellwire.runner.window.playback import saving
from cellwire.runner.window.playback.feed import live_feed
from cellwire.runner.window.playback.log_choice import LogChoice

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


def test_a_double_click_on_a_wire_plots_it_and_the_menu_removes_it(opened, capfd):
    user = opened()
    user.finish()
    user.click("~scale.output", QTest.mouseDClick)
    assert user.titles()[-1] == "scale.output (A)" and set(user.drawn(-1)[1]) == {1}
    user.click("~scale.output", QTest.mouseDClick)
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
    user.click("~twice.output", QTest.mouseDClick)
    user.finish()
    assert user.titles()[-1] == "smooth.twice.output" and set(user.drawn(-1)[1]) == {2}
    user.press(Qt.Key.Key_Backspace)
    assert user.window.diagram.canvas.page.views[0].sheet.path == ""


def test_a_change_during_a_run_holds_from_the_first_sample_and_nothing_is_written(opened, diagram_file):
    user, text = opened(speed=1.0), diagram_file.read_text()
    for _ in range(3):
        user.press(Qt.Key.Key_Right)
    reached = len(user.recording)
    user.click("scale")
    user.type_into("scale.gain", "0.5")
    user.wait(lambda: len(user.recording) == reached)
    time, soc = user.drawn()
    assert soc == pytest.approx(1 - 0.5 * time / 3600, abs=1e-12) and not user.player.playing
    assert "from the first sample" in user.window.status.text() and not user.window.blocks.isVisible()
    assert "gain: 0.5" in user.text and diagram_file.read_text() == text


def test_a_flag_holds_until_its_field_is_changed_or_its_block_is_gone(opened):
    user = opened(settings={"soc0": 0.9, "scale.gain": 2})
    assert user.field("soc0").text() == "0.9" and "--set scale.gain=2" in user.window.status.text()
    user.type_into("soc0", "1.0")
    user.finish()
    assert user.drawn()[1][[0, -1]] == pytest.approx([1, 0], abs=1e-9)
    user.click("scale")
    user.type_into("scale:name", "sensor")
    assert "Drop the flag" in user.window.banner.text()
    user.window.banner.link_followed.emit("drop:0")
    user.finish()
    assert user.drawn()[1][-1] == pytest.approx(0.5)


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
    for key, name in [(Qt.Key.Key_E, "data"), (Qt.Key.Key_P, "picture"), (Qt.Key.Key_P, "scopes.svg")]:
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


def test_live_samples_appear_as_they_come_none_is_lost_in_a_pause_and_a_change_replays_them(opened):
    feed = queue.Queue()
    user = opened(speed=None, data=live_feed(iter(feed.get, None)))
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
    user.type_into("soc0", "0.5")
    user.finish()
    assert user.drawn()[1] == pytest.approx([0.5, 0.49, 0.47])
    assert "The 3 samples so far ran again" in user.window.status.text()


def test_a_figure_has_what_is_seen(opened, monkeypatch):
    user, figures = opened(), []
    user.finish()
    user.type_into("soc0", "0.9")
    user.finish()
    monkeypatch.setattr(saving, "save_figure", lambda figure, _: figures.append(figure))
    legend = user.plots[0].legend
    QTest.mouseClick(legend, LEFT, pos=legend.places[1].center().toPoint())
    user.window.scopes.limit(user.plots[0], (0.6, 0.9), (360, 720))
    user.wait()
    user.window.save_picture("scopes.svg")
    user.wait()
    axes = figures[0].axes[0]
    assert (axes.get_xlim(), axes.get_ylim()) == ((360, 720), (0.6, 0.9))
    assert [line.get_ydata()[0] for line in axes.lines] == pytest.approx([0.8, 0.9]), (
        "the trace and its ghost"
    )
    assert "from 360 to 720 s" in figures[0].texts[1].get_text()


def test_pinned_runs_are_named_drawn_scored_and_told_apart(opened):
    user = opened()
    table = user.window.runs

    def rows():
        return [[table.item(row, n).text() for n in (0, 2, 5)] for row in range(table.rowCount())]

    user.press(Qt.Key.Key_P)
    table.item(0, 0).setText("true start")
    user.type_into("soc0", "0.9")
    user.press(Qt.Key.Key_P)
    user.click("scale")
    user.type_into("scale.gain", "0")
    user.finish()
    assert rows() == [
        ["true start", "0.00", "soc0: 1 → 0.9; scale.gain: 1 → 0"],
        ["run 2", "10.00", "scale.gain: 1 → 0"],
        ["present", "20.82", ""],
    ]
    ends = {curve.trace.label: curve.line.getData()[1][-1] for curve in user.plots[0].curves}
    assert ends == pytest.approx({"soc": 0.9, "reference": 0.5, "true start: soc": 0.5, "run 2: soc": 0.4})
    assert user.plots[1].legend.readings[2] == "RMSE 10.00, max 10.00"
    table.item(0, 0).setCheckState(Qt.CheckState.Unchecked)
    user.wait()
    assert [curve.trace.label for curve in user.plots[1].curves] == ["soc", "run 2: soc"]


def test_a_pinned_run_of_another_log_is_scored_and_not_drawn(opened, log_file):
    user = opened()
    user.press(Qt.Key.Key_P)
    user.window.documents.use_log(LogChoice.of(f"{log_file}@temperature=0"))
    user.finish()
    remark = user.window.runs.item(0, 5).text()
    assert "not drawn" in remark and "log: steady.csv → steady.csv@temperature=0" in remark
    assert len(user.plots[0].curves) == 2


def test_a_value_that_the_log_decides_is_shown_as_it_runs(opened, log, write):
    text = "parameters: {series: {value: 1, from_log: series}}\ninputs: [current]\n"
    file = write("a.yaml", text + "blocks: {n: {type: constant, value: $series}}\noutputs: {n: n}\n")
    user = opened(diagram=file, data=dataclasses.replace(log, series=8))
    user.finish()
    assert (user.field("series").text(), user.field("series").note.text()) == ("8", "the log decides it")
    assert user.recording.result()["n"][-1] == 8
