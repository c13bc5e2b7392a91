import jax
import numpy as np
import pytest

from cellwire.runner import CellwireWarning, Diagram, Simulation, load_diagram
from cellwire.runner.engine.scan import scan
from cellwire.runner.graph.build import build

SCALER = """
    parameters:
      soc0: 1
      k: {value: 2, min: 0}
      twice: 2 * $k
    inputs: [x]
    blocks:
      g: {type: gain, gain: $twice}
      start: {type: constant, value: $soc0}
    wires: [x -> g]
    outputs: {y: g, start: start}
"""
TOP = """
    parameters: {soc0: 0.3, k: 100}
    inputs: [x]
    blocks:
      a: {diagram: parts/scaler}
      b: {diagram: parts/scaler, k: $k / 20, soc0: 0.7}
    wires: ["x -> a, b"]
    outputs: {a: a.y, b: b.y, a_start: a.start, b_start: b.start}
"""


@pytest.fixture
def top(write):
    write("parts/scaler.yaml", SCALER)
    return write("top.yaml", TOP)


def test_another_type_leaves_out_what_only_the_old_one_has():
    diagram = Diagram(inputs=["x"]).add("it", "sensor", gain=3, offset=1).connect("x -> it").output(y="it")
    with pytest.warns(CellwireWarning, match="it: gain has no offset"):
        assert Simulation(diagram, None, {"it.type": "gain"}).step(0, x=2) == {"y": 6}


def test_a_sub_diagram_inherits_soc0_and_nothing_else(top):
    assert Simulation(top).step(0, x=1) == {"a": 4, "b": 10, "a_start": 0.3, "b_start": 0.7}


@pytest.mark.parametrize(
    ("changes", "expected"), [({"k": 20}, (4, 2)), ({"a.k": "$k"}, (200, 10)), ({"b.g.gain": -1}, (4, -1))]
)
def test_settings_reach_any_depth(top, changes, expected):
    outputs = Simulation(top, None, changes).step(0, x=1)
    assert (outputs["a"], outputs["b"]) == expected


def test_any_port_can_be_recorded(top):
    names = ["x", "a.x", "a.g.input", "b.g.output"]
    outputs = Simulation(top, record=names).step(0, x=3)
    assert [outputs[name] for name in names] == [3, 3, 3, 30]


def test_a_file_based_on_another_changes_it_and_yields_to_set(top, write):
    tuned = write("other/tuned.yaml", "based_on: ../top.yaml\nset: {k: 40, a.k: 3}")
    outputs = Simulation(tuned, None, {"a.k": 4}).step(0, x=1)
    assert (outputs["a"], outputs["b"]) == (8, 4)


def test_a_slower_sub_diagram_holds_its_outputs(top):
    result = Simulation(top, None, {"a.period": 2}).run({"time": range(5), "x": range(5)})
    assert result["a"].tolist() == [0, 0, 8, 8, 16]


def test_a_value_of_the_cell_can_be_set():
    counter = Simulation("coulomb", "samsung-20r", {"cell.capacity": "2 * $cell.capacity"})
    assert counter.run({"time": [0, 3600], "current": 1})["soc"][-1] == pytest.approx(0.75)


def test_a_diagram_built_in_python_saves_to_a_file_that_runs_the_same(tmp_path):
    inner = Diagram(inputs=["x"]).add("g", "lookup", table={"x": np.arange(2), "values": [1e-6, 3]})
    diagram = Diagram("Twice", inputs=["x"]).add("part", inner.connect("x -> g").output(y="g"))
    diagram.connect("x -> part").output(y="part").scope("Y", "y").save(tmp_path / "saved.yaml")
    assert Simulation(load_diagram(tmp_path / "saved.yaml")).step(0, x=0.5) == {
        "y": pytest.approx(1.5000005, abs=1e-12)
    }


def test_a_run_can_be_differentiated_in_its_settings(top):
    def total(k):
        return scan(build(top, None, {"k": k}), np.ones(3), {"x": np.arange(3.0)}, ["b"])[1]["b"].sum()

    assert jax.grad(total)(100.0) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("unit", "encoding", "comment"),
    [
        *(("°C", encoding, b"") for encoding in ("cp1252", "gbk", "cp932", "cp949")),
        *((unit, "utf-8", b"") for unit in ("degC", "℃", "ºC")),
        ("°C", "utf-8", b"# pasted: \x96"),
    ],
)
def test_celsius_is_known_however_it_was_typed_and_saved(unit, encoding, comment, tmp_path):
    text = f"format: '1'\nblocks: {{it: {{type: constant, value: 25, unit: {unit}}}}}\noutputs: {{y: it}}\n"
    (tmp_path / "d.yaml").write_bytes(text.encode(encoding) + comment)
    assert build(tmp_path / "d.yaml").signals["y"].unit == "°C"
