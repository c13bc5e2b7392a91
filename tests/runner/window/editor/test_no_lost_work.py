"""An edit changes what it was made in, and nothing else."""

import random

import numpy as np
import pytest

from cellwire.runner import CellwireError, Simulation
from cellwire.runner.files.shipped import shipped_cells, shipped_diagrams
from cellwire.runner.graph.build import build
from cellwire.runner.graph.edits.blocks import box_keys
from cellwire.runner.window.editor.commands import SheetCommands

SCALE = "inputs: [x]\nblocks: {k: {type: gain, gain: 2}}\nwires: [x -> k]\noutputs: {y: k}\n"
HOLDER = "inputs: [x]\nblocks: {inner: {diagram: scale}}\nwires: [x -> inner.x]\noutputs: {y: inner.y}\n"
DATA = {"time": np.arange(8.0), "x": np.arange(8.0) ** 2 + 1}


def gains(file):
    result = Simulation(file, engine="xla").run(DATA)
    return [result[name][0] for name in "ab"]


def twice(part, parameters="{}"):
    return (
        f"parameters: {parameters}\ninputs: [x]\n"
        f"blocks:\n  a: {{diagram: {part}}}\n  b: {{diagram: {part}}}\n"
        "wires: ['x -> a.x, b.x']\noutputs: {a: a.y, b: b.y}\n"
    )


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize("first", ["nothing", "drag", "rename"])
@pytest.mark.parametrize(
    ("text", "path"),
    [(twice("scale"), "a"), (twice("$part", "{part: scale}"), "a"), (twice("holder"), "a.inner")],
    ids=["file", "parameter", "nested"],
)
def test_an_edit_belongs_to_its_block_unless_the_user_chooses_all(
    editing, write, text, path, first, everywhere
):
    write("scale.yaml", SCALE), write("holder.yaml", HOLDER)
    session = editing(file := write("top.yaml", text))
    session.everywhere, commands = everywhere, SheetCommands(session, path)
    if first == "drag":
        commands.move({"k": (80, 80)})
    name = commands.rename("k", "factor") if first == "rename" else "k"
    commands.set(f"{name}.gain", 5)
    session.workspace.save()
    assert gains(file) == [5, 5 if everywhere else 2]


def test_after_a_drag_in_one_filters_shipped_model_its_resistance_is_still_its_own(editing, write):
    blocks = "{a: {type: ekf, model: parts/two_rc}, b: {type: ekf, model: parts/two_rc}}"
    session = editing(write("top.yaml", f"blocks: {blocks}\n"))
    SheetCommands(session, "a.model").move({"r0": (80, 80)})
    SheetCommands(session, "a.model").set("r0.resistance", 0.5)
    found = [session.project().written(f"{name}.model", "r0.resistance") for name in "ab"]
    assert found == [0.5, "$cell.two_rc.r0"]


def test_a_sheet_in_line_that_two_blocks_share_is_not_changed_for_both_unasked(editing, write):
    inline = "{inputs: [x], blocks: {k: {type: gain, gain: 2}}, wires: [x -> k], outputs: {y: k}}"
    session = editing(write("top.yaml", twice("$part", f"{{part: {inline}}}")))
    with pytest.raises(CellwireError, match="written once for several blocks"):
        SheetCommands(session, "a").rename("k", "factor")


@pytest.mark.parametrize("name", ["variant.yaml", "elsewhere/variant.yaml", "elsewhere/top.yaml"])
def test_save_as_leaves_the_original_and_its_parts_as_they_were(editing, write, tmp_path, name):
    (tmp_path / "elsewhere").mkdir()
    write("scale.yaml", SCALE), write("holder.yaml", HOLDER), write("other.yaml", SCALE)
    write("base.yaml", twice("holder").replace("b: {diagram: holder", "b: {diagram: other.yaml"))
    session, before = editing(write("top.yaml", "based_on: base\n")), contents(tmp_path)
    SheetCommands(session, "a.inner").set("k.gain", 5)
    session.workspace.save_as(name)
    assert gains(name) == [5, 2] and not session.workspace.has_unsaved_work
    session.workspace.undo()
    session.workspace.save()
    assert gains(name) == [2, 2]
    session.workspace.redo()
    session.workspace.save()
    assert gains(name) == [5, 2] and contents(tmp_path).items() >= before.items()


def test_save_as_in_another_folder_finds_the_same_cell_profile_weights_and_shipped_parts(
    editing, write, tmp_path
):
    (tmp_path / "elsewhere/parts").mkdir(parents=True)
    (
        write("elsewhere/parts/rint.yaml", SCALE),
        write("linear.yaml", SCALE),
        write("load.csv", "time,current\n0,1\n9,2\n"),
    )
    write("mine.yaml", shipped_cells()["samsung-20r"].read_text(encoding="utf-8"))
    write("top.mine.npz", "weights")
    text = """\
title: load.csv
cell: mine
blocks:
  load: {type: current_source, waveform: file, file: load.csv}
  air: {type: constant, value: 25, unit: °C}
  plant: {diagram: parts/rint}
  memory: {type: hysteresis, law: linear, magnitude: 0.01, capacity: 2}
wires: ['load.current -> plant.current, memory.current', air -> plant.temperature]
outputs: {voltage: plant.voltage}
"""
    editing(write("top.yaml", text)).workspace.save_as(copy := tmp_path / "elsewhere/copy.yaml")
    files = [{file.resolve() for file in build(each).files[1:]} for each in (tmp_path / "top.yaml", copy)]
    assert (
        files[0]
        == files[1]
        >= {tmp_path / "load.csv", tmp_path / "mine.yaml", shipped_diagrams()["parts/rint"]}
    )
    assert "title: load.csv" in copy.read_text(encoding="utf-8")
    assert (tmp_path / "elsewhere/copy.mine.npz").read_text() == "weights"


AWKWARD = """\
parameters:
  period: {value: 3, unit: s}
  sampling: 0.5
  type: 2 * $sampling
  diagram: 3
  for_each: 2
  inner_period: 7
  soc0: 0.25
inputs: [x]
blocks:
  fast: {type: gain, gain: $type * $inner_period}
  slow: {type: gain, gain: $diagram, period: $period}
  total: {type: sum}
  last: {type: delay, initial: $soc0}
  half: {type: gain, gain: $sampling / $for_each}
  own:
    diagram:
      parameters: {period: 11, soc0: 1}
      inputs: [x]
      blocks: {k: {type: gain, gain: $period * $soc0}}
      wires: [x -> k]
      outputs: {y: k}
wires:
  - x -> fast, slow, own.x
  - slow -> total.a
  - total -> last -> half -> total.b
outputs: {now: fast, held: total, own: own.y}
"""


def rearrange(chance, session, number):
    sheet, path = session.project().sheet(""), ""
    while (inner := [n for n in sheet.nodes.values() if n.inner or n.models]) and chance.random() < 0.4:
        node = chance.choice(inner)
        path = (sheet := node.inner or node.models["model"]).path
    commands, names = SheetCommands(session, path), list(sheet.nodes)
    what = chance.choice(["group", "group", "group", "rename", "move", "tidy", "cut and paste"])
    if what == "group":
        commands.group(chance.sample(names, chance.randint(1, min(len(names), 4))))
    elif what == "rename":
        commands.rename(chance.choice(names), f"block{number}")
    elif what == "move":
        commands.move({chance.choice(names): (8 * number, 80)})
    elif what == "tidy":
        commands.tidy()
    else:
        keys = box_keys(session.project().document(path))
        text = commands.copy(keys)
        commands.delete(keys)
        commands.paste(text)


@pytest.mark.parametrize("seed", range(12))
def test_no_edit_that_only_rearranges_a_diagram_changes_its_result(editing, write, seed):
    text = (
        AWKWARD
        if seed < 9
        else shipped_diagrams()[["ekf", "dual_ekf", "joint_ukf"][seed % 3]].read_text("utf-8")
    )
    data = {**DATA, "current": DATA["x"] / 20, "voltage": np.full(8, 3.7), "temperature": np.full(8, 25.0)}
    chance, session = random.Random(seed), editing(file := write("top.yaml", text))
    before = Simulation(file, "samsung-20r").run(data)
    for number in range(8):
        rearrange(chance, session, number)
    session.workspace.save()
    after = Simulation(file, "samsung-20r").run(data)
    for name in before.signals:
        np.testing.assert_allclose(after[name], before[name], rtol=1e-9, atol=1e-12, err_msg=name)
