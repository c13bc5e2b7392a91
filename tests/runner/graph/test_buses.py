"""Buses, variants, bypass and notes."""

import re

import numpy as np
import pytest

from cellwire.runner import CellwireError, CellwireWarning, Export, Simulation, draw_diagram
from cellwire.runner.files.shipped import listed_diagrams
from cellwire.runner.graph.build import build_with_any_cell
from cellwire.runner.graph.wiring.sheet import sheets_in

CELL = "samsung-20r"
SAMPLE = {"current": 2.0, "voltage": 3.0, "temperature": 25.0}
SHEET = """
inputs: [current, voltage, temperature]
blocks:
  power: {type: expression, inputs: {current: A, voltage: V}, formula: current * voltage}
  doubled:
    type: expression
    outputs: {current: A, voltage: V}
    formula: [current = 2 * current, voltage = 2 * voltage]
"""


def first(write, text, settings=None):
    return Simulation(write("d.yaml", text), CELL, settings).step(0, **SAMPLE)


@pytest.mark.parametrize(
    ("rest", "power"),
    [
        ("wires: ['inputs -> power, doubled']", 6),
        ("wires: [inputs -> doubled -> power]", 24),
        ("wires: [inputs -> doubled -> power, current -> power]", 12),
        ("wires: [current -> power.current, inputs -> doubled -> power]", 12),
        ("wires: ['inputs -> doubled, power', doubled.voltage -> power]", 12),
        ("buses: {both: [inputs, doubled.current]}\nwires: [inputs -> doubled, both -> power]", 12),
        (
            "buses: {b: [current: doubled.current, voltage]}\nwires: [inputs -> doubled, b -> power]",
            12,
        ),
        ("buses: {b: doubled}\nwires: ['inputs -> doubled, power', b.voltage -> power.voltage]", 12),
    ],
)
def test_members_feed_ports_by_name_and_can_be_picked_or_overruled(rest, power, write):
    assert first(write, f"{SHEET}{rest}\noutputs: {{power: power}}") == {"power": power}


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("wires: ['inputs -> doubled, power', doubled -> power]", "Both inputs and doubled carry current"),
        (
            "buses: {b: [temperature]}\nwires: [inputs -> doubled, b -> power]",
            "b carries temperature, and no input",
        ),
        (
            "buses: {b: [current]}\nwires: [inputs -> doubled, b -> power]",
            "the input power.voltage has no wire",
        ),
        (
            "buses: {b: [inputs, current: voltage]}\nwires: ['b -> doubled, power']",
            "voltage is in V, but power.current",
        ),
        ("wires: ['inputs -> doubled, power', inputs.curent -> power.current]", "Did you mean 'current'"),
        ("wires: ['inputs -> doubled, power', inputs -> power.current]", "say which member of inputs"),
        (
            "buses: {a: [b], b: [a]}\nwires: ['inputs -> doubled, power']",
            "the bus a holds itself: a -> b -> a",
        ),
        ("buses: {power: [current]}\nwires: ['inputs -> doubled, power']", "'power' names a block"),
    ],
)
def test_names_and_units_are_checked_where_it_is_wired(rest, message, write):
    with pytest.raises(CellwireError, match=re.escape(message)):
        first(write, SHEET + rest)


def test_a_bus_leaves_a_sub_diagram_and_reaches_inputs_that_have_a_default(write):
    write("source.yaml", f"{SHEET}buses: {{inner: [doubled.current]}}\nwires: ['inputs -> power, doubled']")
    write(
        "sink.yaml",
        """
        inputs: {current: {default: 1}, load: {default: 10}}
        blocks: {total: {type: expression, formula: current + load}}
        wires: [inputs -> total]
        outputs: {total: total}
        """,
    )
    text = """
        inputs: [current, voltage, temperature]
        blocks: {sink: {diagram: sink.yaml}, source: {diagram: source.yaml}}
        wires: [source.inner -> sink, inputs -> source]
        outputs: {total: sink.total, picked: source.inner.current}
        """
    assert first(write, text) == {"total": 14, "picked": 4}


def test_a_filters_estimate_is_a_bus_and_costs_nothing_in_c(write):
    text = """
        title: it
        inputs: [current, voltage, temperature]
        blocks:
          filter: {type: ekf, model: parts/two_rc}
          least: {type: expression, formula: soc - 3 * soc_std}
        outputs: {least: least}
        wires: """
    plain = [f"{name} -> filter.{name}" for name in SAMPLE] + [
        f"filter.{n} -> least.{n}" for n in ("soc", "soc_std")
    ]
    bused = ["inputs -> filter", "filter.estimate -> least"]
    one, other = (Export(write("it.yaml", text + str(wires)), CELL).files for wires in (plain, bused))
    assert one == other


CHAIN = """
parameters: {through: false, on: true}
inputs: [current, voltage, temperature]
blocks:
  twice: {type: gain, gain: 2, bypass: $through, enabled: $on}
  gate: {type: compare, threshold: 10}
  kept: {type: hold, initial: 7}
wires: [current -> twice, voltage -> gate -> kept.enable, voltage -> kept]
outputs: {twice: twice, kept: kept}
scopes: [{title: Both, signals: [twice, kept]}, {title: One, signals: [twice.output]}]
"""


def test_a_block_is_passed_through_or_switched_off(write):
    assert first(write, CHAIN) == {"twice": 4, "kept": 7}
    assert first(write, CHAIN, {"through": True}) == {"twice": 2, "kept": 7}
    assert first(write, CHAIN, {"gate.enabled": False}) == {"twice": 4, "kept": 3}
    off = Simulation(write("d.yaml", CHAIN), CELL, {"on": False})
    assert off.step(0, **SAMPLE) == {"kept": 7} and "twice" not in off.built.system.blocks
    assert [scope.signals for scope in off.built.scopes] == [("kept",)]


def test_a_bypass_goes_by_names_or_by_pairs_and_a_needed_input_is_named(write):
    text = f"{SHEET}wires: [inputs -> doubled -> power]\noutputs: {{power: power}}"
    assert first(write, text, {"doubled.bypass": True}) == {"power": 6}
    assert first(write, text, {"power.bypass": {"output": "voltage"}}) == {"power": 6}
    with pytest.raises(CellwireError, match="say which input stands in for which output"):
        first(write, text, {"power.bypass": True})
    with pytest.raises(CellwireError, match=r"needs doubled.current, whose block is switched off"):
        first(
            write,
            text.replace("-> power]", "-> power, doubled.current -> power]"),
            {"doubled.enabled": False},
        )


def test_a_fallback_runs_only_if_it_is_used(write):
    text = SHEET + "buses: {b: [doubled, inputs]}\nwires: [inputs -> doubled, b -> power]"
    for order, blocks in (("doubled, inputs", ["power"]), ("inputs, doubled", ["doubled", "power"])):
        file = write("d.yaml", text.replace("doubled, inputs", order))
        assert list(Simulation(file, CELL, {"doubled.enabled": "if_used"}).built.system.blocks) == blocks


def test_a_parameter_that_is_older_than_these_keys_keeps_its_name(write):
    write(
        "part.yaml",
        "parameters: {enabled: 1}\nblocks: {c: {type: constant, value: $enabled}}\noutputs: {y: c}",
    )
    assert Simulation(
        write("d.yaml", "{blocks: {p: {diagram: part.yaml, enabled: 0}}, outputs: {y: p}}")
    ).step(0) == {"y": 0}


VARIANT = """
parameters:
  soc0: 0.5
  method: {value: ekf, choices: [ekf, ukf, rls_ekf]}
inputs: [current, voltage, temperature]
blocks:
  filter: {type: $method, model: parts/two_rc, iterations: 3, alpha: 0.5}
wires: [inputs -> filter]
outputs: {soc: filter.soc}
"""


@pytest.mark.filterwarnings("error")
def test_a_parameter_names_a_type_or_a_diagram_and_each_takes_its_own_keys(write):
    nodes = {
        m: Simulation(write("d.yaml", VARIANT), CELL, {"method": m}).built.sheet.nodes["filter"]
        for m in ("ekf", "ukf", "rls_ekf")
    }
    assert (nodes["ekf"].block.iterations, nodes["ukf"].block.alpha) == (3, 0.5)
    assert (
        first(write, VARIANT, {"method": "rls_ekf"})["soc"]
        == Simulation("rls_ekf", CELL).step(0, **SAMPLE)["soc"]
    )
    with pytest.raises(CellwireError, match=r"method cannot be 'ukff'. Did you mean 'ukf'"):
        first(write, VARIANT, {"method": "ukff"})


def test_a_variant_that_is_not_listed_says_what_it_leaves_out(write):
    text = VARIANT.replace(", choices: [ekf, ukf, rls_ekf]", "").replace("value: ekf", "value: ukf")
    with pytest.warns(CellwireWarning, match="ekf has no alpha, so it runs without"):
        assert np.isfinite(first(write, text, {"method": "ekf"})["soc"])


def test_a_drawing_shows_notes_buses_and_what_is_off(write, tmp_path):
    text = f"{SHEET}wires: [inputs -> doubled -> power]\nnotes: [Mind the sign.]"
    draw_diagram(write("d.yaml", text), tmp_path / "d.svg", settings={"doubled.bypass": True})
    drawn = (tmp_path / "d.svg").read_text(encoding="utf-8")
    assert all(words in drawn for words in ("Mind the sign.", "bypassed", "temperature"))


@pytest.mark.parametrize("name", listed_diagrams())
def test_no_shipped_wire_reaches_into_a_sub_diagram(name):
    for sheet in sheets_in(build_with_any_cell(name, untrained=True).sheet):
        parts = [end for bus in sheet.sections.buses.values() for _, end in bus.value]
        starts = [
            *(w.source for w in sheet.sections.wires),
            *(e.value for e in sheet.sections.outputs.values()),
        ]
        for text in (*parts, *starts, *(wire.target for wire in sheet.sections.wires)):
            block, _, port = text.partition(".")
            if port and block in sheet.nodes and (inner := sheet.nodes[block].inner):
                assert port in (*inner.sections.outputs, *inner.inputs, *inner.buses), f"{sheet.name}: {text}"


def test_a_mistake_behind_a_bus_is_told_once_and_not_as_missing_wires(write):
    inner = SHEET.replace("2 * current", "2 * * current")
    rest = "buses: {outputs: [doubled]}\nwires: ['inputs -> doubled, power']\noutputs: {a: power, b: power}"
    write("inner.yaml", inner + rest)
    with pytest.raises(CellwireError, match="doubled") as error:
        first(write, f"{SHEET}  part: {{diagram: inner.yaml}}\nwires: [inputs -> part -> doubled -> power]")
    assert "no wire" not in str(error.value) and "carries" not in str(error.value)
