import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML
from shipped_names import ONE_FOR_EACH_FILE

from cellwire.runner.files.shipped import SCHEMA, shipped_diagrams
from cellwire.runner.graph.schema import diagram_schema

SHIPPED = json.loads(SCHEMA.read_text(encoding="utf-8"))


def complaints(text):
    return list(jsonschema.Draft7Validator(SHIPPED).iter_errors(YAML(typ="safe").load(text)))


def test_the_shipped_schema_is_current():
    assert diagram_schema() == SHIPPED, "run: python -m cellwire.runner.graph.schema"
    jsonschema.Draft7Validator.check_schema(SHIPPED)


@pytest.mark.parametrize("name", ONE_FOR_EACH_FILE)
def test_every_shipped_diagram_is_valid(name):
    assert [error.message for error in complaints(shipped_diagrams()[name].read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    "text",
    [
        "blocks: {a: delay, b: {type: my_own_block, anything: 1}}",
        "blocks: {a: {type: gain, gain: [1, $k], period: 10, sampling: mean}}",
        "blocks: {a: {type: gain}}\nwires: ['x -> a.gain', 'x → a -> b.y, c.model.r0.resistance']",
        "blocks: {r: {type: series_resistance, resistance: {soc: [0, 1], values: [0.1, 0.2]}}}",
        "blocks: {f: {type: ekf, model: {diagram: parts/two_rc, r0.resistance: 0.05}, gate: null}}",
        "blocks: {f: {type: ekf, model: parts/two_rc, model.r0.resistance: 0.05, estimate: capacity}}",
        "blocks: {s: {diagram: {inputs: [x], blocks: {g: {type: gain, gain: 2}}}, g.gain: 3}}",
        "parameters: {a: 1, b: {value: 2, min: 0, tune: true}}\ninputs: {force: N, v: {size: 3}, w: null}",
        "based_on: ekf\nset: {ekf.gate: 4}\nfingerprints: [ab12]",
    ],
)
def test_what_is_right_passes(text):
    assert complaints(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "format: 2",
        "block: {}",
        "blocks: {a: {type: gain, gian: 2}}",
        "blocks: {a: {type: gain, gain: two}}",
        "blocks: {a: {gain: 2}}",
        "blocks: {a: {type: low_pass, time_constant: 0}}",
        "blocks: {a: {type: coulomb_counter, capacity: 2, soc0: 80}}",
        "blocks: {a: {type: compare, relation: '=>'}}",
        "blocks: {a: {type: ekf}}",
        "blocks: {s: {diagram: {blocks: {g: {type: gain, gian: 2}}}}}",
        "blocks: {1st: delay}",
        "wires: [a - b]",
        "wires: ['a, b -> c']",
        "scopes: [{title: SOC}]",
        "parameters: {a: {value: 1, minimum: 0}}",
    ],
)
def test_a_mistake_is_found(text):
    assert complaints(text)


def test_the_block_reference_is_current():
    """In a process of its own, where no test has defined a block."""
    command = [sys.executable, "-X", "utf8", "-m", "cellwire.runner.cli", "blocks", "--markdown"]
    page = Path(__file__).parents[3] / "docs/blocks.md"
    made = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert made == page.read_text(encoding="utf-8"), "run: make generated"
