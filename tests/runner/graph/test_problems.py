"""Each problem has a code, and a target that an editor can mark."""

import pytest

from cellwire.blocks.core.block import BLOCK_TYPES
from cellwire.runner import CellwireWarning, Simulation
from cellwire.runner.errors import FileProblems, Target
from cellwire.runner.files.yaml_file import parse_yaml
from cellwire.runner.graph.build import build
from cellwire.runner.graph.reference import entries

GOOD = """\
parameters:
  size: {value: 2, min: 0}
inputs: [current, voltage]
blocks:
  scale: {type: gain, gain: $size, unit: A}
  count: {type: coulomb_counter, capacity: 1}
wires:
  - current -> scale.input
  - scale.output -> count.current
outputs: {soc: count.soc}
"""


def problems(write, old, new):
    with pytest.raises(FileProblems) as caught:
        build(write("a.yaml", GOOD.replace(old, new)))
    return caught.value.problems


@pytest.mark.parametrize(
    ("old", "new", "code", "target"),
    [
        ("type: gain", "type: gian", "unknown-type", ("block", "", "scale")),
        ("capacity: 1", "capacity: -1", "bad-value", ("parameter", "", "count.capacity")),
        ("capacity: 1", "capcity: 1", "unknown-parameter", ("parameter", "", "count.capcity")),
        (", capacity: 1", "", "missing-parameter", ("parameter", "", "count.capacity")),
        ("capacity: 1", "capacity: $cell.capacity", "needs-cell", ("parameter", "", "count.capacity")),
        ("value: 2", "value: -2", "bad-value", ("parameter", "", "size")),
        ("  - current -> scale.input\n", "", "unwired-input", ("port", "", "scale.input")),
        ("soc: count.soc", "soc: count.sock", "unknown-signal", ("port", "", "soc")),
        ("- current", "- curent", "unknown-signal", ("wire", "", "scale.input", "curent")),
        ("scale.output", "voltage", "wrong-unit", ("wire", "", "count.current", "voltage")),
        ("gain: $size", "gain: [1, 2]", "wrong-size", ("wire", "", "count.current", "scale.output")),
        ("- current", "- count.soc", "loop", ("wire", "", "count.current", "scale.output")),
        (
            "outputs",
            "  - current -> count.current\noutputs",
            "two-wires",
            ("wire", "", "count.current", "current"),
        ),
    ],
)
def test_a_mistake_has_its_code_and_target(write, old, new, code, target):
    assert [(p.code, p.target) for p in problems(write, old, new)] == [(code, Target(*target))]


def test_a_target_in_a_model_names_that_sheet():
    with pytest.raises(FileProblems) as caught:
        build("ekf", "samsung-20r", {"ekf.model.r0.resistance": -1})
    assert [p.target for p in caught.value.problems] == [Target("parameter", "ekf.model", "r0.resistance")]


def test_a_misspelt_key_is_reported_at_its_own_line(write):
    assert [p.place.line for p in problems(write, "gain: $size", "gian: $size")] == [5]


def test_numbers_may_be_in_quotes(write):
    quoted = GOOD.replace("value: 2", 'value: "2"').replace("$size", "0.5 * $size").replace(": 1}", ": '1'}")
    quoted = quoted.replace(
        "wires:", '  last: {type: window, length: "3", period: "1"}\nwires:\n  - current -> last'
    )
    result = Simulation(write("a.yaml", quoted)).run({"time": [0, 360], "current": 1, "voltage": 0})
    assert result["soc"][-1] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (
            {"ekf.measurement_noise": 0.02, "voltage_noise": 0.1},
            "voltage_noise has no effect, because no block",
        ),
        ({"ekf.adapt_time": 60}, "ekf.adapt_time has no effect without adapt"),
        ({"ekf.gate": None, "ekf.patience": 2}, "ekf.patience has no effect without gate"),
    ],
)
def test_a_setting_that_can_change_nothing_gets_a_warning(settings, reason):
    with pytest.warns(CellwireWarning, match=reason):
        build("ekf", "samsung-20r", settings)


def test_so_does_one_that_a_wire_overrules(write):
    with pytest.warns(CellwireWarning, match="scale.gain has no effect, because a wire"):
        build(
            write("a.yaml", GOOD.replace("wires:", "wires:\n  - voltage -> scale.gain")),
            None,
            {"scale.gain": 3},
        )


@pytest.mark.parametrize("kind", ["compare", "sum", "product", "demux", "current_source"])
def test_defaults_can_be_copied_from_the_reference(kind):
    for role, name, _, default, _ in entries(BLOCK_TYPES[kind]):
        option = getattr(BLOCK_TYPES[kind], name)
        if role == "parameter" and default:
            assert option.convert(parse_yaml(f"{{x: {default}}}", "")["x"], name) == option.default


def test_a_bare_greater_than_sign_is_taken_as_meant():
    assert parse_yaml("relation: >\nthreshold: 1", "") == {"relation": ">", "threshold": 1}
