"""Buses, formulas, variants, bypass, notes, groups and a filter's noise, by mouse and keys."""

import itertools

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scaled_counter import SCALED
from window_user import CONTROL, SHIFT, Key

from cellwire.runner import CellwireError
from cellwire.runner.drawing.layout.branches import branches_of
from cellwire.runner.graph.edits.layout import without_layout
from cellwire.runner.graph.wiring.sheet import End
from cellwire.runner.window.editor.commands import SheetCommands

pytestmark = pytest.mark.filterwarnings("error:Ignored exception")
ON_A_BUS = """\
layout: {current: [0, 0], voltage: [0, 120], half: [104, 0], power: [304, 80], both: [496, 80]}
inputs: [current, voltage]
blocks:
  half: {type: gain, gain: 0.5, unit: A}
  power:
    type: expression
    formula:
      - watts = current * voltage
      # This comment stays.
      - double = 2 * watts
  both: {type: expression, formula: watts + double}
wires:
  - current -> half
"""


def feeds(user):
    return {str(wire.target): str(wire.source) for wire in user.window.editing.analysis.sheet.wires}


def picture(user):
    """Where each box and each wire is on the screen."""
    view, pixel = user.canvas.view, user.canvas.pixel_of
    found = {box.box.key: pixel((box.x, box.y)) for box in view.layout.boxes}
    for wire in view.layout.nets:
        for pin, way in branches_of(wire, view.layout).items():
            length = round(sum(np.abs(np.subtract(*segment)).sum() for segment in way))
            corners = {
                pixel(a).toTuple()
                for (b, a), (_, c) in itertools.pairwise(way)
                if b[0] != c[0] and b[1] != c[1]
            }
            found[view.layout.boxes[pin.box].box.key, pin.port] = length, corners
    return found


def test_a_bus_is_made_wired_overruled_split_and_deleted(edited, write):
    user = edited(write("bus.yaml", ON_A_BUS))
    user.drag_in("bus", user.pixel_of("voltage") + QPoint(170, 30))
    user.drag(">bus.*", "power")
    user.drag(">power.…", "both")
    user.choose("power (all")
    assert not user.mistakes and "bus -> power -> both" in user.text.replace("\n  - power", "")
    assert sum(wire.net.is_bus for wire in user.canvas.view.layout.nets) == 2
    user.drag(">half.output", "bus")
    user.click("bus")
    user.type_into("bus:1", "current")
    assert (
        "bus: [inputs, {current: half.output}]" in user.text and feeds(user)["power.current"] == "half.output"
    )
    user.drag(">current", "power")
    assert feeds(user)["power.current"] == "current" and "bus -> power" in user.text
    user.right_click(user.canvas, user.pixel_of("<both.*power") - QPoint(9, 0))
    user.choose("Split")
    assert "power.watts -> both.watts" in user.text and not user.mistakes
    user.click("<bus.voltage")
    user.press(Key.Key_Delete)
    assert "bus: [current, {current: half.output}]" in user.text and "power.voltage" not in feeds(user)
    user.click("bus")
    user.press(Key.Key_Delete)
    assert "bus" not in user.text


def test_a_bus_that_fits_no_port_is_refused_and_a_port_picks_a_member(edited, write):
    user = edited(write("bus.yaml", f"{ON_A_BUS}buses: {{measured: [inputs]}}\n"))
    user.drag(">measured.*", "both")
    assert "carries current, voltage, and both takes" in user.window.banner.text()
    user.drag(">measured.*", "<both.watts")
    user.choose("measured.voltage")
    assert feeds(user)["both.watts"] == "voltage"


def test_a_formulas_mistake_is_marked_in_its_text_and_its_comments_stay(edited, write):
    user = edited(write("bus.yaml", f"{ON_A_BUS}  - inputs -> power -> both\n"))
    user.click("power")
    for text, wrong in [("2 * sqr(watts)", "sqr"), ("$gian * watts", "$gian"), ("2 * watts + 1", None)]:
        user.type_into("power.formula", "watts = current * voltage", enter=False)
        user.press(Key.Key_Return, SHIFT)
        QTest.keyClicks(user.field("power.formula"), f"double = {text}")
        user.press(Key.Key_Return)
        marks = user.field("power.formula").extraSelections()
        assert [mark.cursor.selectedText() for mark in marks] == ([wrong] if wrong else [])
    assert "      # This comment stays.\n      - double = 2 * watts + 1\n" in user.text and not user.mistakes


def test_a_variant_is_added_and_chosen_and_a_block_is_bypassed_or_off(edited, log_file, diagram_file):
    diagram_file.write_text(SCALED.replace("gain: 1,", "gain: 2,"))
    user = edited(log=log_file)
    user.click("scale")
    user.press(Key.Key_B)
    assert user.drawn()[1][-1] == pytest.approx(0.5) and "bypass: true" in user.text
    user.press(Key.Key_B)
    user.press(Key.Key_V)
    user.pick("delay")
    assert user.drawn()[1][-1] == pytest.approx(0.5, abs=0.01)
    assert user.field("scale_variant").field.choices == ("gain", "delay")
    user.type_into("scale_variant", "gain")
    assert user.drawn()[1][-1] == pytest.approx(0, abs=1e-9)
    user.click("smooth")
    user.press(Key.Key_O)
    assert user.recording.built.outputs == ["soc"]


def test_a_note_is_written_changed_and_removed_without_a_run(edited, log_file):
    user = edited(log=log_file)
    recording = user.recording
    user.press(Key.Key_N)
    QTest.keyClicks(QApplication.focusWidget(), "Mind: the gain")
    user.press(Key.Key_Return)
    view = user.canvas.view
    assert view.notes == ["Mind: the gain"] and user.recording is recording
    user.click(user.canvas.pixel_of(np.subtract(view.notes_origin, view.origin) + 7), QTest.mouseDClick)
    user.press(Key.Key_Delete)
    user.press(Key.Key_Return)
    assert user.text == SCALED


def test_a_filters_noise_is_a_table_of_its_states_with_what_holds(edited):
    user = edited("ekf", "samsung-20r")
    user.click("ekf")
    fields = [editor.field for editor in user.window.diagram.inspector.editors.values()]
    assert [field.label for field in fields[:4]] == ["name", "model", "measurement_noise", "initial σ"]
    cell = user.field("ekf.process_noise.rc1.voltage").field
    assert (
        dict(cell.row) == {"state": "rc1.voltage", "unit": "V"} and cell.placeholder == "0.0007 (rc*.voltage)"
    )
    assert user.field("ekf.initial_std.rc1.voltage").field.placeholder.endswith(" (default)")
    user.type_into("ekf.initial_std.rc1.voltage", "-1")
    red = [path for path, editor in user.window.diagram.inspector.editors.items() if editor.field.mistake]
    assert red == ["ekf.initial_std.rc1.voltage", "ekf.initial_std"]
    user.type_into("ekf.initial_std.rc1.voltage", "0.02")
    assert "initial_std: {counter.soc: 0.3, rc1.voltage: 0.02}" in user.text
    for state in ("counter.soc", "rc1.voltage"):
        user.type_into(f"ekf.initial_std.{state}", "")
    assert "initial_std" not in user.text
    user.type_into("ekf.initial_std.counter.soc", "0.1")
    assert "initial_std: {counter.soc: 0.1}" in user.text and not user.mistakes


def test_a_required_field_is_red_only_until_it_has_a_value(edited):
    def is_red():
        image = user.field("sine.frequency").grab().toImage()
        return image.pixelColor(image.width() - 30, image.height() // 2).name() == "#fdece7"

    user = edited()
    user.drag_in("sine", QPoint(330, 30))
    assert is_red()
    user.type_into("sine.frequency", "2")
    assert not is_red()


def test_an_edit_leaves_the_view_and_all_that_it_did_not_touch(edited):
    def moved():
        now = picture(user)
        return {
            key if isinstance(key, str) else key[0]
            for key in first.keys() & now.keys()
            if first[key] != now[key]
        }

    user = edited("recommended", "samsung-20r")
    first = picture(user)
    user.click("in_use")
    user.press(Key.Key_Delete)
    assert (
        moved() <= {"as_new"}
        and "layout" not in user.text
        and "used -> charger, kalman, idle, health" in user.text
    )
    user.press(Key.Key_Z, CONTROL)
    assert picture(user) == first
    user.drag_in("gain", QPoint(user.pixel_of("anchor").x(), 14))
    assert moved() == set()


def test_a_group_keeps_its_arrangement_is_named_and_can_be_undone_by_ungrouping(edited, log_file):
    def places():
        return {box.box.key: (box.x, box.y) for box in user.canvas.view.layout.boxes}

    user = edited(log=log_file)
    user.drag("scale", user.pixel_of("scale") + QPoint(0, 90))
    first = places()
    user.click("counter", modifier=SHIFT)
    user.press(Key.Key_G, CONTROL)
    QTest.keyClicks(QApplication.focusWidget(), "gauge")
    user.press(Key.Key_Return)
    assert places()["gauge"] == first["counter"] and places()["smooth"] == first["smooth"]
    assert "diagram" not in [box.box.kind for box in user.canvas.view.layout.boxes]
    user.click("gauge", QTest.mouseDClick)
    assert (places()["scale"], places()["counter"]) == (first["scale"], first["counter"])
    user.press(Key.Key_Backspace)
    user.click("gauge")
    user.press(Key.Key_G, CONTROL | SHIFT)
    assert places() == first and user.drawn()[1][-1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("diagram", "path", "name"),
    [
        *(("demo", "", name) for name in ("ekf", "plant", "coulomb")),
        ("recommended", "", "charger"),
        ("recommended", "kalman.model", "cell"),
        ("pack", "", "gauge"),
    ],
)
def test_ungrouping_a_shipped_part_keeps_every_output_and_value(editing, diagram, path, name):
    def sources(built):
        return {output: built.signals[output].source.rpartition(".")[2] for output in built.outputs}

    session = editing(diagram)
    before = session.analysis.sound()
    blocks = SheetCommands(session, path).ungroup(name)
    after = session.analysis.sound()
    assert set(blocks) <= session.project().sheet(path).nodes.keys() and sources(after) == sources(before)
    assert len(after.system.blocks) == len(before.system.blocks)


def test_what_cannot_be_ungrouped_says_why_and_stays(editing, write):
    write("old.yaml", "blocks: {c: {type: constant, value: nominal($cell.r0)}}\noutputs: {y: c}\n")
    text = "release: 0.3.0\nblocks: {a: {diagram: old}, b: {diagram: old, period: 5}}\noutputs: {y: a.y}\n"
    session = editing(write("top.yaml", text))
    for name, reason in (("a", "other values"), ("b", "has a period")):
        with pytest.raises(CellwireError, match=reason):
            SheetCommands(session, "").ungroup(name)
        assert without_layout(session.workspace.texts[session.workspace.top]) == text


@pytest.mark.parametrize(
    ("block", "wires", "name"),
    [
        ("fusion_switch", "[c.soc -> b.preferred, c.soc -> b.fallback, c.soc -> b.counted]", "b_soc"),
        ("weighted_fusion", "[]", "b_soc"),
        ("{type: low_pass, time_constant: 1}", "[c.soc -> b]", "b_soc"),
        ("{type: sum, signs: '+-'}", "[c.soc -> b.a, c.soc -> b.b]", "b"),
        ("fusion_switch", "[current -> b.preferred]", "b"),
    ],
)
def test_a_new_output_that_is_an_soc_is_named_so_that_it_is_scored(editing, write, block, wires, name):
    blocks = f"{{c: {{type: coulomb_counter, capacity: 1}}, b: {block}}}"
    session = editing(
        write("a.yaml", f"inputs: [current]\nblocks: {blocks}\nwires: {wires}\noutputs: {{soc: c.soc}}\n")
    )
    assert SheetCommands(session, "").add_output(End("b", "output")) == f"output-{name}"
