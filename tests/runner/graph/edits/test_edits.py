"""Each edit is a small, clean change to the text."""

import difflib

import pytest
from shipped_names import ONE_FOR_EACH_FILE

from cellwire.blocks.core.block import BLOCK_TYPES
from cellwire.runner import CellwireError
from cellwire.runner.files.shipped import shipped_diagrams
from cellwire.runner.files.text import decode, encode_like
from cellwire.runner.files.yaml_file import parse_yaml, plain
from cellwire.runner.graph.edits import blocks, fragments, layout, wires
from cellwire.runner.graph.edits.document import Document
from cellwire.runner.graph.edits.renaming import rename
from cellwire.runner.graph.edits.scopes import write_scopes
from cellwire.runner.graph.edits.settings import set_value, unset_value
from cellwire.runner.graph.edits.writing import typed
from cellwire.runner.graph.syntax.sections import Scope

TEXT = """\
# Top
format: 1
parameters:
  k: {value: 2, doc: "A gain"}  # why
inputs: [x]
blocks:
  # About a
  a: {type: gain, gain: $k}
  b:
    type: limit   # inner
    low: 0
    high: 1
  c: delay
  d: {type: sum}
wires:
  - x -> a -> b -> c, d.a  # chain
  - 'c -> d.b'
outputs: {y: d.output, x: a}
scopes:
  - title: All
    signals: [y, b.output]
# The end
"""
DOCUMENT = Document(TEXT)


def changes(after, before=TEXT):
    lines = difflib.ndiff(before.splitlines(), after.text.splitlines())
    return [line for line in lines if line[0] in "+-"]


@pytest.mark.parametrize("name", ONE_FOR_EACH_FILE)
def test_in_a_shipped_diagram_a_wire_is_one_line_and_a_layout_comes_off_again(name):
    document = Document(text := shipped_diagrams()[name].read_text(encoding="utf-8"))
    assert document.get() == plain(parse_yaml(text, name))
    wired = wires.connect(document, "current", "new.port")
    assert [line[0] for line in changes(wired, text)] in (["+"], ["-", "+"])
    assert wires.disconnect(wired, [("current", "new.port")]).text == text
    placed = layout.place(document, {"a": (8, 16)}).text
    assert placed == f"{text}layout:\n  a: [8, 16]\n" and layout.without_layout(placed) == text


@pytest.mark.parametrize(
    ("link", "lines"),
    [
        (("x", "a"), ["a -> b -> c, d.a  # chain"]),
        (("a", "b"), ["x -> a  # chain", "b -> c, d.a"]),
        (("b", "c"), ["x -> a -> b -> d.a  # chain"]),
        (("b", "d.a"), ["x -> a -> b -> c  # chain"]),
    ],
)
def test_a_chain_is_split_only_where_it_breaks(link, lines):
    assert changes(wires.disconnect(DOCUMENT, [link]))[1:] == [f"+   - {line}" for line in lines]


def test_a_block_is_inserted_into_a_chain_or_into_one_branch():
    assert wires.insert(DOCUMENT, [("a", "b")], "n", "n").get("wires")[0] == "x -> a -> n -> b -> c, d.a"
    branch = wires.insert(DOCUMENT, [("b", "d.a")], "n.i", "n.o")
    assert branch.get("wires")[:2] == ["x -> a -> b -> c, n.i", "n.o -> d.a"]
    output = wires.insert(DOCUMENT, [("d.output", "output-y")], "n.i", "n.o")
    assert output.get("outputs", "y") == "n.o" and output.get("wires")[-1] == "d.output -> n.i"


def test_a_block_goes_with_its_wires_and_traces_but_an_output_keeps_its_name():
    after = blocks.remove(DOCUMENT, ["b", "d"])
    assert after.get("wires") == ["x -> a"] and after.get("outputs") == {"y": None, "x": "a"}
    assert after.get("scopes") == [{"title": "All", "signals": ["y"]}]
    assert all(comment in after.text for comment in ("# Top", "# About a", "# chain", "# The end"))


def test_an_input_and_an_output_of_one_name_are_renamed_apart():
    assert changes(rename(DOCUMENT, "x", "u")[0])[1::2] == [
        "+ inputs: [u]",
        "+   - u -> a -> b -> c, d.a  # chain",
    ]
    assert changes(rename(DOCUMENT, "output-x", "u")[0])[1:] == ["+ outputs: {y: d.output, u: a}"]
    assert "  - 'late -> d.b'" in rename(DOCUMENT, "c", "late")[0].text


@pytest.mark.parametrize("name", ["a", "x", "2x", "two words", ""])
def test_a_name_that_cannot_be_is_refused(name):
    with pytest.raises(CellwireError, match=r"taken|cannot be a name"):
        rename(DOCUMENT, "b", name)


@pytest.mark.parametrize(
    ("path", "text", "line"),
    [
        ("k", "1e-4", '  k: {value: 1e-4, doc: "A gain"}  # why'),
        ("a.gain", "max($k, 1)", '  a: {type: gain, gain: "max($k, 1)"}'),
        ("b.high", "[1, 2]", "    high: [1, 2]"),
        ("b.period", "5", "    period: 5"),
        ("c.initial", "3", "  c: {type: delay, initial: 3}"),
        ("d.signs", "+-", '  d: {type: sum, signs: "+-"}'),
    ],
)
def test_a_value_is_written_where_it_is_and_as_it_was_typed(path, text, line):
    assert changes(set_value(DOCUMENT, path, typed(text)))[-1] == f"+ {line}"


def test_a_new_type_keeps_the_parameters_that_it_has_too():
    document = Document(shipped_diagrams()["ekf"].read_text(encoding="utf-8"))
    after = blocks.change_type(document, "ekf", {"type": "ukf", "model": "other"}, BLOCK_TYPES["ukf"])
    assert changes(after, document.text) == ["-     type: ekf", "+     type: ukf"]
    after = blocks.change_type(document, "ekf", {"type": "particle_filter"}, BLOCK_TYPES["particle_filter"])
    assert changes(after, document.text)[-1] == "-     iterations: 5"
    assert changes(unset_value(document, "ekf.gate"), document.text) == ["-     gate: 6"]


def test_pasted_blocks_keep_their_style_and_get_new_names():
    part = fragments.fragment(DOCUMENT, ["a", "b"])
    after, new = fragments.paste(DOCUMENT, part.text)
    assert list(new) == ["a2", "b2"] and after.get("wires")[-1] == "a2 -> b2"
    assert "  b2:\n    type: limit   # inner\n    low: 0\n" in after.text
    elsewhere = fragments.paste(Document("format: 1\n"), part.text)[0]
    assert elsewhere.get("parameters") == DOCUMENT.get("parameters")
    assert fragments.paste(DOCUMENT, "   a: {type: clock}")[0].get("blocks", "a2") == {"type": "clock"}
    with pytest.raises(CellwireError, match="no blocks"):
        fragments.paste(DOCUMENT, "Dear Sir: [")


def test_scopes_are_changed_in_their_own_style():
    scopes = [Scope("All", ("y",)), Scope("XY", ("y",), against="x")]
    assert changes(write_scopes(write_scopes(DOCUMENT, scopes[:1]), scopes))[1:] == [
        "+     signals: [y]",
        "+   - {title: XY, signals: [y], against: x}",
    ]


def test_an_edit_that_would_orphan_an_alias_is_refused_and_one_to_the_alias_leaves_its_anchor():
    document = Document("blocks:\n  a: &same {type: gain, gain: 2}\n  b: *same\n")
    with pytest.raises(CellwireError, match="same"):
        blocks.remove(document, ["a"])
    assert [block["gain"] for block in set_value(document, "b.gain", 3).get("blocks").values()] == [2, 3]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_keeps_its_encoding_and_line_ends(encoding):
    original = f"# 25 °C\n{TEXT}".replace("\n", "\r\n").encode(encoding)
    placed = encode_like(layout.place(Document(decode(original)), {"a": (0, 0)}).text, original)
    assert placed.startswith(original) and layout.bytes_without_layout(placed) == original
