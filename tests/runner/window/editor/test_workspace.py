"""Edits across files, their history, and what reaches the disk."""

import random
import re
import shutil
from pathlib import Path

import pytest
from scaled_counter import SCALED

from cellwire.blocks.core.block import BLOCK_TYPES, Block
from cellwire.runner import CellwireError
from cellwire.runner.drawing.page import view_of
from cellwire.runner.files.shipped import shipped_cells, shipped_diagrams
from cellwire.runner.files.yaml_file import parse_yaml
from cellwire.runner.graph.build import build
from cellwire.runner.graph.wiring.sheet import End
from cellwire.runner.window.editor.catalogue import catalogue, matching
from cellwire.runner.window.editor.commands import SheetCommands
from cellwire.runner.window.editor.workspace import Workspace

ITEMS = {item.name: item for item in catalogue() if item.kind == "block"}
ODD_STYLE = """\
# First
{format: 1, inputs: {x: A, y: {unit: V}},   # second
 blocks: {a: {type: gain, gain: 1}, b: delay,
          c: {type: sum}},
 wires: ["x → a → b, c.a", 'y -> c.b'],
 outputs: {x: c}}
# Last"""


def top_sheet(editing):
    return editing.project().sheet("")


def meaning(sheet):
    """Blocks with their types, and wires by their targets, as the diagram's own reader finds them."""
    wires = {wire.target: wire.source for wire in sheet.wires}
    return {name: node.kind for name, node in sheet.nodes.items()}, wires


def random_edit(chance, commands, sheet, number):
    """Make one, and give the meaning that it should leave."""
    kinds, wires = meaning(sheet)
    name, wire = chance.choice([*kinds] or [None]), chance.choice(sheet.wires or [None])
    sources = [End(n, port) for n, node in sheet.nodes.items() for port in node.output_names()[:2]]
    targets = [End(n, port) for n, node in sheet.nodes.items() for port in node.input_names()]
    source = chance.choice([*sources, *(End(None, name) for name in sheet.inputs)])
    what = chance.choice(
        ["add", "connect", "connect", "cut", "move end", "insert", "remove", "rename", "copy", "drag"]
    )
    if what == "add" or not (name and wire and targets):
        kind = chance.choice(["gain", "sum", "delay", "low_pass"])
        kinds[commands.add(ITEMS[kind], chance.choice([None, (8 * number, 400)]))] = kind
    elif what in ("connect", "move end"):
        target = chance.choice(targets)
        source, moved = (wire.source, wire.written) if what == "move end" else (source, None)
        commands.connect(source, target, moved)
        if moved and wires.get(target) != source:
            del wires[wire.target]
        wires[target] = source
    elif what == "cut":
        commands.delete((), [wire.written])
        del wires[wire.target]
    elif what == "insert":
        kinds[new := commands.add_delay(wire.written)] = "delay"
        wires |= {End(new, "input"): wire.source, wire.target: End(new, "output")}
    elif what == "remove":
        commands.delete([name])
        del kinds[name]
        wires = {target: end for target, end in wires.items() if name not in (target.node, end.node)}
    elif what == "rename":
        kinds[new := commands.rename(name, f"block{number}")] = kinds.pop(name)
        moved = {end: End(new, end.port) for pair in wires.items() for end in pair if end.node == name}
        wires = {moved.get(target, target): moved.get(end, end) for target, end in wires.items()}
    elif what == "copy":
        (new,) = commands.duplicate([name])
        kinds[new] = kinds[name]
        own = [(target, end) for target, end in wires.items() if target.node == end.node == name]
        wires |= {End(new, target.port): End(new, end.port) for target, end in own}
    else:
        commands.move({name: (chance.uniform(-500, 500), chance.uniform(-500, 500))})
    return kinds, wires


@pytest.mark.parametrize("seed", range(8))
def test_any_edits_mean_what_they_say_and_their_undos_restore_the_bytes(editing, tmp_path, seed):
    shipped = [
        shipped_diagrams()[name].read_text(encoding="utf-8") for name in ("parts/one_rc", "classic_gauge")
    ]
    text = [*shipped, SCALED, ODD_STYLE][seed % 4]
    original = text.replace("\n", "\r\n" if seed > 3 else "\n").encode()
    (file := tmp_path / "a.yaml").write_bytes(original)
    chance, session = random.Random(seed), editing(file)
    workspace = session.workspace
    for number in range(25):
        expected = random_edit(chance, SheetCommands(session, ""), top_sheet(session), number)
        assert meaning(top_sheet(session)) == expected, workspace.texts[workspace.top]
        assert not top_sheet(session).loose_wires
    view_of(top_sheet(session), open_ports=True)
    workspace.save()
    last = file.read_text(encoding="utf-8")
    assert parse_yaml(last, "a") and set(re.findall(r"^#.*", text, re.MULTILINE)) <= set(last.splitlines())
    while workspace.can_undo:
        workspace.undo()
    workspace.save()
    assert file.read_bytes() == original
    while workspace.can_redo:
        workspace.redo()
    assert workspace.texts[workspace.top] == last


def test_opening_and_saving_a_shipped_diagram_changes_no_byte(tmp_path):
    for file, name in {file: name for name, file in shipped_diagrams().items()}.items():
        workspace = Workspace(name)
        assert not workspace.has_unsaved_work
        workspace.save_as(tmp_path / "copy.yaml")
        assert (tmp_path / "copy.yaml").read_bytes() == file.read_bytes()
    with pytest.raises(CellwireError, match="among the shipped"):
        workspace.save_as(file)


def test_a_save_never_replaces_what_another_program_has_just_written(editing, diagram_file):
    session = editing(diagram_file)
    SheetCommands(session, "").set("soc0", 0.5)
    diagram_file.write_text("# Theirs\n" + SCALED)
    with pytest.raises(CellwireError, match="changed on disk"):
        session.workspace.save()
    assert diagram_file.read_text().startswith("# Theirs")


def noise_levels(built, name):
    block = built.node(name).block
    return dict(
        zip(block.space.names, block.space.spread(block.process_noise, "noise").tolist(), strict=True)
    )


@pytest.mark.parametrize(("old", "new"), [("rc1", "fast"), ("counter", "rc9"), ("r0", "ohmic")])
def test_a_rename_in_a_model_keeps_every_states_noise_and_estimate(editing, old, new):
    session = editing("dual_ekf")
    (name,) = (name for name, node in top_sheet(session).nodes.items() if node.models)
    before = noise_levels(session.analysis.built, name)
    SheetCommands(session, f"{name}.model").rename(old, new)
    session.project()
    after = noise_levels(session.analysis.sound(), name)
    assert after == {re.sub(rf"^{old}\.", f"{new}.", state): level for state, level in before.items()}


def test_a_rename_deep_inside_reaches_patterns_two_sheets_up(editing):
    session = editing("recommended")
    before = session.analysis.built.node("kalman").block.space.size
    SheetCommands(session, "kalman.model.cell").rename("rc1", "fast")
    session.project()
    assert session.analysis.sound().node("kalman").block.space.size == before
    assert len(session.workspace.unsaved_files) == 3


def test_a_models_measured_output_is_renamed_with_the_filters_input(editing, write):
    text = "inputs: [current, voltage, temperature]\nblocks: {f: {type: ekf, model: parts/one_rc}}\nwires:\n"
    session = editing(
        write("a.yaml", text + "".join(f"- {n} -> f.{n}\n" for n in ("current", "voltage", "temperature")))
    )
    SheetCommands(session, "f.model").rename("output-voltage", "terminal_voltage")
    assert top_sheet(session).nodes["f"].block.measure == ("terminal_voltage",) and session.analysis.built


def test_if_the_user_chooses_so_a_copy_of_a_part_takes_its_place_for_every_block(editing, write):
    blocks = "{a: {type: ekf, model: $m, known: rc1.voltage}, "
    blocks += "b: {type: ukf, model: parts/two_rc, known: rc1.voltage}}"
    session = editing(write("a.yaml", f"parameters: {{m: parts/two_rc}}\nblocks: {blocks}\n"))
    session.everywhere = True
    SheetCommands(session, "a.model").rename("rc1", "fast")
    assert [node.block.known for node in top_sheet(session).nodes.values()] == [("fast.voltage",)] * 2
    assert (
        len(session.workspace.texts) == 2
        and "{m: my_two_rc.yaml}" in session.workspace.texts[session.workspace.top]
    )


def test_a_value_inside_a_shipped_part_is_set_where_the_part_is_used(editing):
    session = editing("ekf")
    SheetCommands(session, "ekf.model").set("r0.resistance", "2 * $cell.r0")
    SheetCommands(session, "ekf.model").set("soc0", 0.3)
    (text,) = session.workspace.texts.values()
    assert "    model.r0.resistance: 2 * $cell.r0\n    model.soc0: 0.3\n" in text


def test_a_diagram_based_on_another_keeps_values_and_places_and_copies_its_base_to_rewire(editing, write):
    file = write("tuned.yaml", "based_on: ekf\nset: {ekf.gate: 4}\n")
    session = editing(file)
    commands = SheetCommands(session, "")
    commands.set("ekf.gate", 5)
    commands.set("soc0", 0.9)
    commands.move({"ekf": (80, 0)})
    assert list(session.workspace.texts.values()) == [
        "based_on: ekf\nset: {ekf.gate: 5, soc0: 0.9}\nlayout:\n  ekf: [80, 0]\n"
    ]
    commands.rename("ekf", "kalman")
    assert [each.name for each in session.workspace.save()] == ["my_ekf.yaml", "tuned.yaml"]
    built = build(file, "samsung-20r")
    assert built.node("kalman").block.gate == 5 and built.sheet.sections.layout == {"kalman": (80, 0)}


def test_grouping_blocks_of_a_model_keeps_the_filters_references(editing):
    session = editing("ekf")
    before = noise_levels(session.analysis.built, "ekf")
    SheetCommands(session, "ekf.model").group(["counter", "rc1", "ocv"])
    session.project()
    after = noise_levels(session.analysis.sound(), "ekf")
    assert {state.removeprefix("group."): level for state, level in after.items()} == before
    assert "group.rc1.voltage" in after


def test_everything_in_the_palette_can_be_put_on_a_sheet_and_drawn(editing):
    session = editing(None)
    blocks = list(ITEMS.values())
    entries = {item.usual_name: item.entry(["soc0"]) for item in blocks}
    SheetCommands(session, "").edit(lambda document: document.put_all(("blocks",), entries))
    assert len(view_of(top_sheet(session), open_ports=True).layout.boxes) == len(blocks) + 3
    assert not [
        p
        for p in session.analysis.problems
        if p.code not in ("unwired-input", "missing-parameter", "bad-value", "bad-block")
    ]
    assert matching(blocks, "unscented")[0].name == "ukf" and "3600" in ITEMS["coulomb_counter"].about


def test_the_palette_has_plugins_and_the_diagrams_beside_the_file(diagram_file):
    class Twice(Block):
        """output = 2 · input"""

    offered = {item.name: (item.family, item.about) for item in catalogue(diagram_file.with_name("new.yaml"))}
    del BLOCK_TYPES["twice"]
    assert offered["twice"] == ("your own", "output = 2 · input")
    assert offered["scaled.yaml"] == ("your diagrams", "A scaled counter")


@pytest.mark.parametrize("cell", ["samsung-20r", "mine.yaml"])
def test_the_first_edit_of_a_shipped_diagram_keeps_its_weights(editing, tmp_path, cell):
    shipped = shipped_cells()["samsung-20r"]
    shutil.copy(shipped, tmp_path / "mine.yaml")
    shutil.copy(shipped.with_suffix("") / "ekf_bpnn.npz", tmp_path / f"ekf_bpnn.{Path(cell).stem}.npz")
    session, found = editing("ekf_bpnn"), []
    for step in (lambda: session.choose(cell=cell), lambda: SheetCommands(session, "").set("soc0", 0.3)):
        step()
        session.project()
        found += [file.resolve() for file in session.analysis.sound().files if file.suffix == ".npz"]
    assert found == [found[0]] * 2 and (found[0].parent == tmp_path) == (cell == "mine.yaml")
