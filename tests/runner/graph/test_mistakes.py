import copy
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwire.runner import CellwireError, Diagram, Simulation, load_cell, load_diagram, load_plugin
from cellwire.runner.errors import FileProblems
from cellwire.runner.graph.assembly import assemble, limits
from cellwire.runner.graph.build import build

MANY_MISTAKES = """
    format: 1
    paramters: {}
    parameters:
      soc0: 50
      k: $q
    inputs: [current, voltage]
    blocks:
      counter: {type: coulomb_counter, capacty: 2, soc0: $soc0}
      g: {type: gian, gain: 2}
      s: {type: sum}
      t: {type: sum}
      h: {type: gain, gain: 2}
      h: {type: gain, gain: 3}
      rc: {type: rc_network, resistance: -1, time_constant: 3}
      m: {type: mux}
      me: {diagram: bad.yaml}
      o: {type: ocv, curve: {temperature: [0, 1], values: [3, 4]}}
    wires:
      - current -> counter.curent, s.a, t.a, m.a, m.b
      - voltage -> t.b
      - s -> h -> s.b
      - current -> s.a
      - m -> o.soc
      - foo
    outputs:
      soc: counter.sco
    scopes:
      - {title: x, signals: [nope]}
"""
EXPECTED = [
    (2, "no section 'paramters'. Did you mean 'parameters'"),
    (4, "soc0 must be .*not 50 .*percentage"),
    (5, "no parameter 'q'"),
    (8, "no parameter 'capacty'. Did you mean 'capacity'"),
    (9, "no block type 'gian'. Did you mean 'gain'"),
    (13, r"'h' appears twice \(first on line 12\)"),
    (14, "resistance must be at least 0 ohm, not -1"),
    (14, "rc.current has no wire. Add '- current -> rc.current'"),
    (16, "cannot include itself: bad -> bad"),
    (17, "a table over temperature, so the input 'temperature' needs a wire"),
    (19, "no input 'curent'. Did you mean 'current'"),
    (20, "voltage is in V, but t.b must be in A"),
    (21, "loop with no delay.*h.output -> s.b.*s.output -> h.input.*type: delay"),
    (22, r"s.a has two wires \(the other is on line 19\)"),
    (23, "m.output is a vector of 2, but o.soc takes a scalar"),
    (24, "'foo' is not a wire"),
    (26, "no output 'sco'. Did you mean 'soc'"),
    (28, "no input or block 'nope'"),
]


def test_all_mistakes_are_reported_at_once_each_on_its_line(write):
    path = write("bad.yaml", MANY_MISTAKES)
    with pytest.raises(FileProblems) as caught:
        Simulation(path)
    problems = caught.value.problems
    assert {problem.place.source for problem in problems} == {str(path)}
    assert len(problems) == len(EXPECTED), str(caught.value)
    for line, pattern in EXPECTED:
        assert any(p.place.line == line and re.search(pattern, p.message, re.DOTALL) for p in problems), (
            pattern
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sco0": 0.5}, "--set sco0: .*Did you mean 'soc0'"),
        ({"soc0": 1.1}, "--set soc0: .*from 0 to 1"),
        ({"soc0": "0,5"}, "decimals with a point"),
        ({"soc0": True}, "must be numeric"),
        ({"ekf.gaet": 3}, "--set ekf.gaet: .*Did you mean 'gate'"),
        ({"ekf.measure": "volts"}, "no output 'volts'. Did you mean 'voltage'"),
        ({"ekf.estimate": ["r0.resistence"]}, "Did you mean 'r0.resistance'"),
        ({"ekf.process_noise.conter.soc": 1}, "not a state. Did you mean 'counter.soc'"),
        ({"ekf.process_noise": 1e-5}, "a number for each name"),
        ({"ekf.model": "parts/twoo_rc"}, "Did you mean 'parts/two_rc'"),
        ({"ekf.model.rc1.period": 5}, "cannot have a period"),
        ({"cell.capacty": 2}, "Did you mean 'capacity'"),
        ({"cell.capacity": -2}, "--set cell.capacity: .*above 0"),
        ({"ekf.gate": "$cell.r0 + 1"}, "a table can only be multiplied"),
        ({"soc0": "$soc0 / 2"}, "depends on itself"),
    ],
)
def test_a_wrong_setting_is_named(changes, message):
    with pytest.raises(CellwireError, match=message):
        Simulation("ekf", "samsung-20r", changes)


def test_a_missing_cell_is_one_message():
    with pytest.raises(FileProblems, match="--cell") as caught:
        Simulation("ekf")
    assert len(caught.value.problems) == 1


def test_a_loop_through_sub_diagrams_needs_a_delay_only_if_none_is_inside(write):
    write(
        "inner.yaml",
        "inputs: [x]\nblocks: {b: {type: limit, low: 0}}\nwires: [x -> b]\noutputs: {y: b}",
    )
    write("late.yaml", "inputs: [x]\nblocks: {b: delay}\nwires: [x -> b]\noutputs: {y: b}")
    outer = write("outer.yaml", "blocks: {a: {diagram: inner}}\nwires: [a -> a]\noutputs: {y: a}")
    with pytest.raises(CellwireError, match=r"a.b.output -> a.b.input"):
        Simulation(outer)
    assert len(Simulation(outer, None, {"a.diagram": str(outer.with_name("late.yaml"))}).run(duration=2)) == 3


def test_two_diagrams_that_include_each_other(write):
    write("b.yaml", "blocks: {f: {type: ekf, model: a.yaml}}")
    with pytest.raises(CellwireError, match=r"b.yaml:1: .*a -> b -> a"):
        Simulation(write("a.yaml", "blocks: {inner: {diagram: b}}"))


def test_sub_diagrams_that_multiply_without_end_are_refused(write, monkeypatch):
    monkeypatch.setattr(assemble, "_make_node", None)  # It is refused before any block is made.
    write("d0.yaml", "blocks: {a: {type: constant, value: 1}}")
    for level in range(1, 15):
        path = write(
            f"d{level}.yaml", "blocks:\n" + "".join(f"  b{i}: {{diagram: d{level - 1}}}\n" for i in range(9))
        )
    with pytest.raises(CellwireError, match="at most 20,000 blocks"):
        Simulation(path)


def test_sub_diagrams_that_are_named_by_parameters_count_too(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BLOCKS", 100)
    write("d0.yaml", "blocks: {a: {type: constant, value: 1}}")
    for level in range(1, 15):
        blocks = "".join(f"  b{i}: {{diagram: $part}}\n" for i in range(9))
        path = write(f"d{level}.yaml", f"parameters: {{part: d{level - 1}}}\nblocks:\n{blocks}")
    with pytest.raises(CellwireError, match="at most 100 blocks"):
        Simulation(path)


@pytest.mark.parametrize("how", ["nested", "side by side", "by wires", "a pack"])
def test_all_the_copies_of_a_diagram_count_together(how):
    def copies(count, inner=None):
        what = {"diagram": inner} if inner else {"type": "gain", "gain": 2}
        blocks = {"each": {**what, "for_each": count}, "all": "reduce"}
        return {"inputs": ["x"], "blocks": blocks, "wires": ["x -> each -> all"], "outputs": {"y": "all.sum"}}

    diagram, settings = Diagram(inputs={"x": {"size": 2000 if how == "by wires" else 1}}), {}
    if how == "a pack":
        diagram, settings = "parts/simulated_pack", {"series": 10_000, "parallel": 10_000}
    elif how == "side by side":
        for number in range(11):
            diagram.add(f"g{number}", "gain", gain=2, for_each=100_000).connect(f"x -> g{number}")
    else:
        outer = {"diagram": copies(2000), "for_each": True if how == "by wires" else 2000}
        diagram.data |= {"blocks": {"it": outer}, "wires": ["x -> it"]}
    with pytest.raises(CellwireError, match="at most 1,000,000 in all"):
        Simulation(diagram, "samsung-20r", settings)


def test_a_bad_value_brings_no_false_complaints_about_the_others():
    with pytest.raises(CellwireError) as caught:
        Simulation("recommended", "samsung-20r", {"offset_std": 0.3})
    assert str(caught.value) == "--set offset_std: offset_std must be at most 0.25, not 0.3."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 2\nblocks: {}", "Upgrade Cellwire"),
        ("", "not a diagram"),
        ("capacity: 2", "Give it with --cell"),
    ],
)
def test_a_file_that_is_no_diagram_of_ours(write, text, message):
    with pytest.raises(CellwireError, match=message):
        load_diagram(write("x.yaml", text))


def slots(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


ODD = [
    None,
    True,
    -1,
    0,
    1e999,
    10**400,
    "",
    "x",
    "$soc0",
    "$cell.ocv",
    "$",
    "a.b",
    [],
    [[]],
    [1, "a"],
    [{}],
    {},
    {"a": 1},
    {"value": {}},
    {"values": 1},
    {"diagram": 3},
]


@pytest.fixture(scope="module")
def cell():
    return load_cell("samsung-20r")


@settings(max_examples=300)
@given(st.sampled_from(["ekf", "demo", "parts/two_rc"]), st.data())
def test_any_value_anywhere_builds_or_gives_a_clear_error(cell, name, data):
    diagram = load_diagram(name)
    container, key = data.draw(st.sampled_from(list(slots(diagram.data))))
    container[key] = copy.deepcopy(data.draw(st.sampled_from(ODD)))
    try:
        assert build(diagram, cell).system.blocks
    except FileProblems as error:
        assert error.problems


def test_a_key_of_ones_own_cell_is_asked_for_in_the_right_place(cellwire, write):
    write("d.yaml", "blocks: {it: {type: constant, value: $cell.gap}}\noutputs: {y: it}\ntime: {duration: 1}")
    assert "has no 'gap'. It only stands in for yours" in cellwire("check", "d.yaml")[2]
    assert "has no 'gap'. Add it to the cell file" in cellwire("run", "d.yaml", "--cell", "samsung-20r")[2]


def test_missing_weights_name_the_cells_that_have_some(cellwire, write):
    network = "{type: feed_forward, inputs: [current]}"
    write("n.yaml", f"inputs: [current]\nblocks: {{it: {network}}}\nwires: [current -> it.current]")
    write("n.mine.npz", "")
    assert "no weights without --cell, only for mine." in cellwire("check", "n.yaml")[2]
    assert (
        "no weights for the cell lg-hg2, only for mine." in cellwire("check", "n.yaml", "--cell", "lg-hg2")[2]
    )


def test_a_plugin_that_imports_from_the_wrong_place_is_told_the_right_one(write):
    with pytest.raises(CellwireError, match=r"mine.py:1: .*'from cellwire.blocks import"):
        load_plugin(write("mine.py", "from cellwire import Block"))
