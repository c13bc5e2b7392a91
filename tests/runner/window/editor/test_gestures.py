"""The editor, driven by mouse and keys."""

import difflib

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog
from scaled_counter import SCALED
from window_user import CONTROL, LEFT, SHIFT, Key

from cellwire.runner import Simulation
from cellwire.runner.files.shipped import shipped_diagrams
from cellwire.runner.graph.edits.layout import without_layout
from cellwire.runner.window.editor.hits import end_of

pytestmark = pytest.mark.filterwarnings("error:Ignored exception")
FREE = QPoint(330, 30)


def changes(user, before=SCALED):
    lines = difflib.ndiff(before.splitlines(), without_layout(user.text).splitlines())
    return [line[0] + line[2:].strip() for line in lines if line[0] in "+-"]


def test_a_counter_is_built_from_an_empty_sheet_run_and_saved(edited, log_file, tmp_path, monkeypatch):
    user = edited(None, offers_start=True)
    user.pick("empty")
    user.drag_in("coulomb_counter", QPoint(250, 200))
    assert (user.pixel_of("counter") - QPoint(250, 200)).manhattanLength() < 40
    assert "counter.current has no wire" in user.window.banner.text() and user.canvas.marks[0][0].pin
    lit = []
    user.drag(">current", "<counter.current", meanwhile=lambda: lit.extend(user.canvas.gesture.fitting))
    assert {str(end_of(user.canvas.view, pin)) for pin in lit} == {"counter.current", "counter.reset"}
    user.drag(">counter.soc", user.pixel_of(">counter.soc") + QPoint(70, 0))
    user.pick("output")
    assert not user.mistakes and "needs a cell" in user.window.banner.text() and not user.plots
    user.window.banner.link_followed.emit("cell:")
    user.choose("lg-hg2")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(log_file), ""))
    user.window.banner.link_followed.emit("log:")
    user.accept_log()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "mine"), ""))
    user.window.activateWindow()
    user.click_button("Save")
    saved = Simulation(tmp_path / "mine.yaml", "lg-hg2")
    assert (
        user.drawn()[1][-1]
        == pytest.approx(0.5 - 0.5 / saved.built.cell.capacity)
        == saved.run(log_file)["soc"][-1]
    )


def test_a_block_is_typed_in_and_a_wire_is_branched_moved_and_deleted(edited):
    user = edited()
    user.click(FREE, QTest.mouseDClick)
    user.pick("sum")
    assert changes(user) == ["+sum: {type: sum}"]
    before = without_layout(user.text)
    user.drag("~current", "<sum.a")
    assert changes(user, before) == ["+- current -> sum.a"]
    user.drag("<sum.a", "<sum.b")
    assert changes(user, before) == ["+- current -> sum.b"]
    user.drag(">current", ">smooth.output", SHIFT)
    assert "smooth.output -> sum.b" in user.text and "smooth.output -> scale" in user.text
    user.press(Key.Key_Z, CONTROL)
    user.click(user.pixel_of("<smooth.current") - QPoint(9, 0))
    user.press(Key.Key_Delete)
    assert "- current -> scale -> counter.current\n" in user.text


def test_a_block_dropped_on_a_wire_is_inserted_and_the_last_run_is_its_ghost(edited, log_file):
    user = edited(log=log_file)
    user.drag_in("gain", "~current")
    assert changes(user)[-1] == "+- current -> gain -> scale -> counter.current, smooth.current"
    user.type_into("gain.gain", "0.5")
    assert [user.drawn(ghost=ghost)[1][-1] for ghost in (False, True)] == pytest.approx([0.75, 0.5])
    assert "(was 0.00)" in user.plots[1].legend.readings[0]
    for _ in range(2):
        user.press(Key.Key_Z, CONTROL)
    assert user.text == SCALED
    user.press(Key.Key_Y, CONTROL)
    assert "gain: {type: gain, gain: 1}" in user.text


def test_a_loose_block_is_dragged_onto_a_wire_and_the_others_make_room(edited):
    user = edited()
    user.drag_in("low_pass", FREE)
    user.drag("low_pass", "~current")
    boxes = {box.box.key: box for box in user.canvas.view.layout.boxes}
    assert "current -> low_pass -> scale" in user.text and not user.mistakes
    assert boxes["current"].x < boxes["low_pass"].x < boxes["scale"].x - boxes["low_pass"].width


def test_a_loop_shows_on_its_wire_and_offers_its_delay(edited):
    user = edited()
    user.drag(">smooth.output", "<scale.input")
    assert "loop with no delay" in user.mistakes[0] and user.canvas.marks[0][0].is_on_wire
    assert "Insert the delay" in user.window.banner.text()
    user.right_click(user.canvas, user.pixel_of("<scale.input") - QPoint(9, 0))
    user.choose("Insert a delay")
    assert not user.mistakes and "smooth.output -> previous -> scale.input" in user.text


def test_a_wire_dropped_on_a_block_asks_for_an_input_or_a_parameter(edited):
    user = edited()
    user.drag(">smooth.output", "counter")
    user.choose("counter.soc0")
    assert changes(user) == ["+- smooth.output -> counter.soc0"]


def test_a_dragged_block_stays_put_runs_nothing_and_tidy_takes_it_back(edited, log_file):
    user = edited(log=log_file)
    recording, other, goal = user.recording, user.pixel_of("counter"), user.pixel_of("scale") + QPoint(0, 150)
    user.drag("scale", goal)
    assert (user.pixel_of("scale") - goal).manhattanLength() < 12
    assert (user.pixel_of("counter") - other).manhattanLength() < 20
    assert user.text.startswith(f"{SCALED}layout:\n") and user.recording is recording
    user.click_button("Tidy")
    assert user.text == SCALED and user.recording is recording


def test_blocks_are_renamed_duplicated_copied_pasted_and_deleted(edited):
    user = edited()
    user.click("scale")
    user.press(Key.Key_F2)
    QTest.keyClicks(QApplication.focusWidget(), "sensor")
    user.press(Key.Key_Return)
    assert user.text == SCALED.replace("scale:", "sensor:").replace("-> scale", "-> sensor")
    user.click("counter", modifier=SHIFT)
    user.press(Key.Key_D, CONTROL)
    assert user.canvas.keys == {"sensor2", "counter2"} and "sensor2 -> counter2.current" in user.text
    user.press(Key.Key_X, CONTROL)
    assert "sensor2: {type: gain, gain: 1, unit: A}" in QApplication.clipboard().text()
    assert "sensor2" not in user.text
    user.press(Key.Key_V, CONTROL)
    assert "sensor2 -> counter2.current" in user.text


def test_a_selection_becomes_a_sub_diagram_with_the_same_result_and_is_edited_inside(edited, log_file):
    user = edited(log=log_file)
    user.drag(user.pixel_of("counter") - QPoint(10, 22), "counter")
    user.click("scale", modifier=SHIFT)
    assert user.canvas.keys == {"scale", "counter"}
    user.press(Key.Key_G, CONTROL)
    assert list(user.canvas.view.sheet.nodes) == ["smooth", "group"]
    assert user.drawn()[1].tolist() == user.drawn(ghost=True)[1].tolist()
    user.click("group", QTest.mouseDClick)
    user.click("counter")
    user.type_into("group.counter.capacity", "2")
    assert user.drawn()[1][-1] == pytest.approx(0.75)


def test_an_ekf_becomes_a_ukf_and_its_shipped_model_is_edited_as_a_copy(edited, tmp_path, monkeypatch):
    user, shipped = edited("ekf", "samsung-20r"), shipped_diagrams()["parts/two_rc"].read_bytes()
    user.click("ekf")
    user.press(Key.Key_T)
    user.pick("ukf")
    assert not user.mistakes and "type: ukf" in user.text and "ukf.predicted" in user.text
    user.drag(">ukf.…", user.pixel_of(">ukf.…") + QPoint(60, 60))
    user.choose("ukf.rc1.voltage")
    user.pick("output")
    user.click("ukf", QTest.mouseDClick)
    user.click("rc1")
    user.type_into("ukf.model.rc1:name", "fast")
    assert not user.mistakes and "model: my_two_rc.yaml" in user.text and not list(tmp_path.glob("my_*"))
    assert "rc*.voltage: $rc_noise, fast.voltage: $rc_noise}" in user.text and "ukf.fast.voltage" in user.text
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: (given[2], ""))
    user.press(Key.Key_S, CONTROL)
    assert "ukf.fast.voltage" in Simulation(tmp_path / "my_ekf.yaml", "samsung-20r").built.signals
    assert shipped_diagrams()["parts/two_rc"].read_bytes() == shipped


def test_a_value_out_of_bounds_shows_on_its_field_and_block_and_the_old_run_is_called_old(edited, log_file):
    user = edited(log=log_file)
    user.click("counter")
    assert user.field("counter.capacity").note.text() == "Ah, > 0"
    user.type_into("counter.capacity", "-1")
    assert "capacity must be above 0 Ah" in user.field("counter.capacity").toolTip()
    assert "earlier run" in user.window.banner.text() and "Not run" in user.window.controls.progress.text()
    user.point_at(user.canvas, user.pixel_of("counter"))
    assert user.canvas.remark == user.mistakes[0]
    QTest.mouseClick(user.field("counter.capacity").reset_button, LEFT)
    user.wait()
    assert user.text == SCALED and "Finished" in user.window.controls.progress.text()


def test_inputs_outputs_and_scopes_are_added(edited, log_file):
    user = edited(log=log_file)
    recording = user.recording
    user.drag_in("scope", "~current")
    assert changes(user) == ["+- {title: current, signals: [current]}"] and user.recording is recording
    assert user.titles()[-1] == "current (A)"
    user.drag_in("input", FREE)
    user.type_into("input:unit", "N")
    user.drag_in("output", FREE + QPoint(200, 0))
    assert "'output' must name one signal" in user.mistakes[0]
    user.drag(">input", "output-output")
    assert "inputs: {current: null, input: N}" in user.text and "output: input}" in user.text
    assert "needs the input" in user.window.banner.text()


def test_closing_asks_and_an_unfinished_diagram_opens_again(edited, diagram_file):
    user = edited()
    user.drag_in("sum", FREE)
    asked = user.will_answer("Cancel")
    user.press(Key.Key_W, CONTROL)
    assert "scaled.yaml" in asked[0] and user.window.isVisible() and diagram_file.read_text() == SCALED
    user.will_answer("Save")
    assert user.window.close()
    assert edited().mistakes == user.mistakes != []


@pytest.mark.parametrize(("answer", "kept"), [("Keep mine", "soc0: 0.7"), ("Take the file's", "soc0: 0.6")])
def test_a_change_on_disk_is_taken_in_unless_both_sides_changed(edited, diagram_file, answer, kept):
    user = edited()
    diagram_file.write_text(SCALED.replace("soc0: 1.0", "soc0: 0.8"))
    user.wait(lambda: user.field("soc0").text() == "0.8")
    user.type_into("soc0", "0.7")
    asked = user.will_answer(answer)
    diagram_file.write_text(SCALED.replace("soc0: 1.0", "soc0: 0.6"))
    user.wait(lambda: asked)
    assert kept in user.text
    user.click_button("Undo")
    assert kept not in user.text and ("soc0: 0.7" in user.text or "soc0: 0.6" in user.text)


def test_a_file_that_is_not_yaml_shows_its_mistake_and_is_left_alone(edited, diagram_file):
    diagram_file.write_text("blocks: [")
    user = edited()
    user.drag_in("sum", FREE)
    assert user.text == "blocks: [" and "not valid YAML" in user.window.banner.text()


def test_the_command_takes_a_screenshot_and_writes_no_diagram(cellwire, log_file, tmp_path):
    status, _, errors = cellwire(
        "edit", "coulomb", "--cell", "lg-hg2", "--log", log_file, "--screenshot", "a.png"
    )
    assert status == 0, errors
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.png", "steady.csv"]
    assert "no diagram 'ekff'" in cellwire("edit", "ekff", "--screenshot", "a.png")[2]
