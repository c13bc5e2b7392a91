"""An unfinished diagram still has a sheet, and each mistake a place on it."""

import pytest

from cellwire.runner import Diagram
from cellwire.runner.drawing.page import view_of
from cellwire.runner.errors import Code, FileProblems, Target
from cellwire.runner.files.unsaved import real_path, unsaved
from cellwire.runner.graph.build import analyse, analyse_with_any_cell, build


def test_a_partial_sheet_has_its_wires_and_the_mistakes_of_check():
    diagram = (
        Diagram(inputs=["current", "voltage"]).add("count", "coulomb_counter", capacity=1).add("add", "sum")
    )
    diagram.add("filter", "ekf", model="parts/two_rc", gate=-1).output(soc=None)
    diagram.connect("voltage -> count.current, filter.voltage", "count.soc -> add.a")
    found = analyse(diagram, "samsung-20r")
    assert {(problem.code, problem.target) for problem in found.problems} == {
        (Code.WRONG_UNIT, Target("wire", "", "count.current", "voltage")),
        (Code.UNWIRED_INPUT, Target("port", "", "add.b")),
        (Code.BAD_VALUE, Target("parameter", "", "filter.gate")),
        (Code.SYNTAX, Target("port", "", "soc")),
    }
    with pytest.raises(FileProblems) as raised:
        build(diagram, "samsung-20r")
    assert found.built is None and raised.value.problems == list(found.problems)
    boxes = {placed.box.key: placed.box for placed in view_of(found.sheet, open_ports=True).layout.boxes}
    assert [(port.name, port.is_open) for port in boxes["add"].inputs] == [("a", False), ("b", True)]
    assert [port.name for port in boxes["filter"].inputs] == ["voltage"] and "output-soc" in boxes


@pytest.mark.parametrize("text", ["format: 1\n", "blocks: [", "", "based_on: nothing\n"])
def test_an_empty_or_unreadable_file_gives_an_empty_sheet(write, text):
    found = analyse(write("a.yaml", text))
    assert found.problems and not view_of(found.sheet, open_ports=True).layout.boxes


def test_a_cell_that_stands_in_says_so():
    assert analyse_with_any_cell("ekf").stand_in.code == Code.NEEDS_CELL
    assert analyse_with_any_cell("ekf", "lg-hg2").stand_in is None


def test_unsaved_texts_stand_in_for_files(write, tmp_path):
    top = write("top.yaml", "blocks: {inner: {diagram: part}}\n")
    with unsaved({real_path(tmp_path / "part.yaml"): "blocks: {one: {type: constant, value: 1}}\n"}):
        assert "inner.one.output" in build(top).signals
    assert "no diagram 'part'" in analyse(top).problems[0].message
