"""The scopes tell the truth, measure, and keep what was tuned."""

import dataclasses
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QTextBrowser
from scaled_counter import SCALED
from window_user import CONTROL, LEFT, SHIFT, Key

from cellwire.runner import Diagram, Simulation
from cellwire.runner.window.keys import KeysDialog
from cellwire.runner.window.playback import session

pytestmark = pytest.mark.filterwarnings("error:Ignored exception")


def pixel(plot, time, value=None):
    return plot.pixel_of(QPointF(time, np.mean(plot.view.viewRange()[1]) if value is None else value))


def click_arrow(user, path):
    editor = user.field(path)
    editor.setFocus()
    QTest.mouseClick(editor, LEFT, pos=QPoint(editor.width() - 6, 5))
    user.wait()


def test_what_is_typed_counts_when_restart_is_clicked(opened):
    user = opened(speed=1.0)
    user.type_into("soc0", "0.9", enter=False)
    user.click_button("Restart")
    user.finish()
    assert user.drawn()[1][0] == 0.9


def test_a_gap_is_drawn_as_one(opened, log):
    user = opened(data=dataclasses.replace(log, time=log.time + 900 * (log.time > 99)))
    user.finish()
    time, soc = user.drawn()
    assert np.isnan(soc).sum() == 1 and np.isnan(soc[(time >= 99) & (time <= 1000)]).any()
    assert np.isnan(np.diff(soc)[np.diff(time) > 100]).all()


def test_warnings_about_the_log_and_the_fitted_range_are_in_the_window(opened, log):
    hot = dataclasses.replace(log, temperature=np.full(len(log), 70.0))
    text = opened(data=hot, cell="samsung-20r", warnings=["Its clock restarts."]).window.banner.text()
    assert "Its clock restarts." in text and "70" in text and "samsung-20r" in text


def test_it_says_that_it_compiles_and_still_answers(opened, wait, monkeypatch):
    user, gate, recording = opened(), threading.Event(), session.Recording
    monkeypatch.setattr(session, "Recording", lambda *given: gate.wait(60) and recording(*given))
    QTest.keyClick(user.window, Key.Key_R)
    wait(lambda: user.window.controls.progress.text() == "Compiling…", QApplication.processEvents)
    gate.set()
    user.finish()
    assert user.window.controls.progress.text().startswith("Finished")


def test_the_legend_tells_a_value_from_its_band(opened, log):
    diagram = Diagram(inputs=["soc", "soc_std"]).output(soc="soc", soc_std="soc_std")
    extra = {"soc": np.full(len(log), 0.4314), "soc_std": np.full(len(log), 0.004)}
    user = opened(diagram=diagram, data=dataclasses.replace(log, extra=extra))
    user.finish()
    assert user.plots[0].legend.readings[0] == "0.4314 ± 0.012 (3σ)"


def test_vertical_zoom_box_zoom_and_limits(opened):
    user = opened()
    user.finish()
    plot, viewport = user.plots[0], user.plots[0].plot.viewport()
    user.wheel(viewport, pixel(plot, 900, 0.75), CONTROL)
    (start, end), (low, high) = plot.view.viewRange()
    assert (start, end) == (0, 1800) and 0.55 < low < 0.75 < high < 0.95
    user.drag(pixel(plot, 600, 0.85), pixel(plot, 1200, 0.7), SHIFT, viewport)
    assert plot.view.viewRange()[1] == pytest.approx([0.7, 0.85], abs=0.005)
    assert user.plots[1].view.viewRange()[0] == pytest.approx([600, 1200], abs=5)
    user.right_click(viewport, QPoint(100, 30))
    user.choose("Limits")
    dialog = QApplication.activeModalWidget()
    for field, text in zip(dialog.fields[0], ["0", "2"], strict=True):
        field.selectAll()
        QTest.keyClicks(field, text)
    QTest.keyClick(dialog, Key.Key_Return)
    user.wait()
    assert plot.view.viewRange()[1] == [0, 2]
    user.click_button("Show all")
    assert plot.view.viewRange() == [[0, 1800], pytest.approx([0.47, 1.03])]


def test_a_trace_stays_hidden_in_the_next_run_and_one_scope_is_enlarged(opened):
    user = opened()
    user.finish()
    QTest.mouseClick(user.plots[0].legend, LEFT, pos=user.plots[0].legend.places[0].center().toPoint())
    user.press(Key.Key_R)
    assert [curve.line.isVisible() for curve in user.plots[0].curves] == [False, True]
    QTest.mouseDClick(user.plots[1].legend, LEFT, pos=QPoint(20, 10))
    user.wait()
    assert user.titles() == ["SOC error (points)"] and user.plots[0].height() > 400
    user.press(Key.Key_E)
    assert len(user.plots) == 2


def test_two_cursors_give_their_difference_and_can_be_dragged(opened):
    user = opened()
    user.finish()
    plot, viewport = user.plots[0], user.plots[0].plot.viewport()
    for time in (360, 720):
        QTest.mouseClick(viewport, LEFT, pos=pixel(plot, time))
    user.drag(pixel(plot, 720), pixel(plot, 1080), widget=viewport)
    assert float(plot.legend.readings[0].rpartition("Δ −")[2]) == pytest.approx(0.2, abs=0.003)
    assert float(user.window.scopes.time_axis.caption.split()[-2]) == pytest.approx(720, abs=8)
    user.press(Key.Key_C)
    assert "Δ" not in plot.legend.readings[0]


def test_statistics_are_those_of_the_time_in_view(opened):
    user = opened(settings={"scale.gain": 0})
    user.finish()
    user.window.scopes.zoom = 360, 720
    user.press(Key.Key_S)
    error = np.arange(360, 721) / 36
    assert user.plots[0].legend.readings[1] == f"mean 0.8500, σ {error.std() / 100:.3g}, 0.8000 to 0.9000"
    assert user.plots[1].legend.readings == [f"RMSE {np.sqrt(np.mean(error**2)):.2f}, mean +15.00, max 20.00"]


def test_an_xy_scope_shows_the_time_in_view(opened):
    user = opened()
    user.finish()
    user.click("~scale.output", QTest.mouseDClick)
    user.right_click(user.plots[-1].plot.viewport(), QPoint(100, 30))
    user.choose("Plot against", "soc")
    user.window.scopes.zoom = 0, 900
    user.wait()
    soc, current = user.drawn()
    assert user.titles()[0] == "scale.output against soc"
    assert (soc[0], soc[-1]) == pytest.approx((1, 0.75)) and set(current) == {1}


def test_a_wire_shows_its_value_at_the_cursor_also_inside_a_sub_diagram(opened):
    user = opened()
    user.finish()
    user.window.scopes.cursors.append(900.0)
    user.point_at(user.canvas, user.pixel_of("~counter.soc"))
    assert user.canvas.remark == "soc = 0.7500 at 900 s"
    user.click("smooth", QTest.mouseDClick)
    user.point_at(user.canvas, user.pixel_of("~twice.output"))
    assert user.canvas.hovered
    user.wait(lambda: "smooth.twice.output" in user.recording.signals and user.recording.ending)
    assert user.canvas.remark == "smooth.twice.output = 2.000 at 900 s"


def test_a_table_opens_as_a_curve_with_its_operating_point_and_its_arrows_scale_it(opened, diagram_file):
    table = "  ocv: {type: ocv, curve: {soc: [0, 1], values: [3, 4]}}\nwires:\n  - counter.soc -> ocv.soc"
    diagram_file.write_text(SCALED.replace("wires:\n  -", f"{table}\n  -"))
    user = opened()
    user.finish()
    user.window.scopes.cursors.append(900.0)
    user.click("ocv")
    QTest.mouseClick(user.field("ocv.curve").table_button, LEFT)
    user.wait()
    view = user.window.diagram.tables["ocv.curve"]
    assert np.ravel(view.point.getData()) == pytest.approx([0.75, 3.75]) and "3.750 V" in view.caption.text()
    click_arrow(user, "ocv.curve")
    assert view.line.getData()[1] == pytest.approx([3.3, 4.4])


def test_a_nan_marks_its_block(opened, log):
    diagram = (
        Diagram(inputs=["current"]).add("root", "expression", formula="sqrt(x)").connect("current -> root")
    )
    user = opened(diagram=diagram.output(y="root"), data=dataclasses.replace(log, current=100 - log.time))
    user.finish()
    ((mark,),) = user.canvas.marks
    assert user.canvas.page.views[0].layout.boxes[mark.box].box.name == "root" and "at 101 s" in mark.message


def test_tuned_values_are_marked_reset_and_saved_only_where_the_user_says(opened, diagram_file, monkeypatch):
    user = opened()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: asked.append(given) or (given[2], ""))
    asked = []
    user.finish()
    user.type_into("soc0", "0.8")
    assert user.field("soc0").reset_button.isVisible()
    QTest.mouseClick(user.field("soc0").reset_button, LEFT)
    user.wait()
    assert user.field("soc0").text() == "1.0" and not user.field("soc0").reset_button.isVisible()
    user.click("scale")
    user.type_into("scale.gain", "0.5")
    user.click("~scale.output", QTest.mouseDClick)
    assert diagram_file.read_text() == SCALED
    user.click_button("Save")
    probe = "  - {title: scale.output, signals: [scale.output]}\n"
    assert diagram_file.read_text() == SCALED.replace("gain: 1,", "gain: 0.5,") + probe
    assert len(asked) == 1 and len(user.titles()) == 3


def test_changes_to_a_shipped_diagram_go_to_a_copy(opened, tmp_path, monkeypatch, log):
    user = opened(diagram="coulomb", cell="samsung-20r")
    user.type_into("soc0", "0.8")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "mine"), ""))
    user.press(Key.Key_K, CONTROL)
    assert Simulation(tmp_path / "mine.yaml", "samsung-20r").run(log)["soc"][0] == 0.8


def test_whoever_only_watched_is_not_asked_to_save(opened):
    user = opened()
    user.click("~scale.output", QTest.mouseDClick)
    assert user.window.documents.may_leave()
    user.type_into("soc0", "0.8")
    asked = user.will_answer("Cancel")
    assert not user.window.documents.may_leave() and "scaled.yaml" in asked[0]


def test_after_a_click_on_an_arrow_the_keys_are_the_windows(opened):
    user = opened(speed=1.0)
    user.click("scale")
    click_arrow(user, "scale.gain")
    user.press(Key.Key_Space)
    assert user.field("scale.gain").text() == "1.1" and not user.player.playing


def test_after_a_zoom_a_restart_shows_the_live_trace(opened):
    user = opened()
    user.finish()
    user.wheel(user.plots[0].plot.viewport(), pixel(user.plots[0], 1700))
    user.player.speed = 1.0
    user.press(Key.Key_R)
    assert user.plots[0].view.viewRange()[0][0] == 0


@pytest.mark.parametrize("length", [4, 8, 16])
def test_at_fit_no_label_is_too_small_to_read(opened, length):
    diagram, names = Diagram(inputs=["current"]), [f"gain{number}" for number in range(length)]
    for name in names:
        diagram.add(name, "gain", gain=1)
    user = opened(
        diagram=diagram.connect(" -> ".join(["current", *names])).output(y=names[-1]), size=(1366, 768)
    )
    scale = user.canvas.transform.m11()
    assert scale >= 1 if length < 16 else user.canvas.name_size * scale >= 9


def test_many_scopes_on_a_small_screen_scroll_with_three_ticks_each_and_the_time_axis_is_in_view(
    opened, diagram_file
):
    diagram_file.write_text(SCALED + "".join(f"  - {{title: '{n}', signals: [soc]}}\n" for n in range(12)))
    user = opened(size=(1366, 768))
    user.finish()
    axis = user.window.scopes.time_axis
    assert all(len(plot.ticks) >= 3 for plot in user.plots)
    assert user.window.scopes.area.verticalScrollBar().maximum() > 0
    assert axis.visibleRegion().boundingRect() == axis.rect() and "1000" in [text for _, text in axis.labels]


def test_the_keys_are_listed(opened):
    user = opened()
    user.press(Key.Key_F1)
    text = "".join(
        page.toPlainText() for page in user.window.findChild(KeysDialog).findChildren(QTextBrowser)
    )
    assert all(words in text for words in ("Space", "Play or pause", "Ctrl+K", "Shift+drag"))
