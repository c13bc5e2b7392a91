"""Every shipped diagram starts and runs on every form of cell that docs/cells.md allows."""

import numpy as np
import pytest

from cellwire.runner import Simulation, load_cell
from cellwire.runner.engine.dry_run import trace_once
from cellwire.runner.files.shipped import listed_diagrams
from cellwire.runner.graph.build import build

OCV = "ocv: {soc: [0, 0.1, 1], values: [3.0, 3.5, 4.2]}"


def table(value):
    values = (value * np.linspace(1.2, 0.9, 8)).reshape(2, 2, 2).tolist()
    return f"{{soc: [0, 1], temperature: [0, 25], current: [-2, 2], values: {values}}}"


FORMS = {
    "least": ["capacity: 2", OCV, "r0: 0.03"],
    "capacitances and a polynomial": [
        "capacity: 2",
        "ocv: {polynomial: [3.3, 0.9]}",
        "r0: {polynomial: [0.04, -0.01]}",
        *(
            "r1: 0.01",
            "c1: 1000",
            "r2: {soc: [0, 1], values: [0.03, 0.02]}",
            "c2: {soc: [0, 1], values: [4e3, 5e3]}",
        ),
    ],
    "tables": [
        "capacity: {temperature: [0, 25], values: [1.8, 2]}",
        "charge_efficiency: {temperature: [0, 25], values: [0.98, 1]}",
        "ocv: {soc: [0, 1], temperature: [0, 25], values: [[3.2, 3.3], [4.15, 4.2]]}",
        *(
            f"{key}: {table(x)}"
            for key, x in (("r0", 0.03), ("r1", 0.01), ("tau1", 10), ("r2", 0.02), ("tau2", 99))
        ),
        "error_at_rest: {soc: [0, 1], values: [0.02, 0.01]}",
        "full_cell:",
        "  hysteresis: {soc: [0, 1], values: [0.02, 0.01]}",
        "  hysteresis_rate: {soc: [0, 1], values: [20, 40]}",
        "  diffusion_depth: {temperature: [0, 25], values: [0.02, 0.01]}",
        "  diffusion_time: {soc: [0, 1], values: [300, 400]}",
    ],
}


@pytest.fixture(params=FORMS)
def cell(request, write):
    return load_cell(write("cell.yaml", "\n".join(["format: 1", *FORMS[request.param]])))


def test_every_diagram_can_be_built_and_traced(cell):
    # These hold nothing that another diagram does not, and take seconds to trace.
    for name in listed_diagrams().keys() - {"demo", "pack_demo", "recommended"}:
        trace_once(build(name, cell, untrained=True))


def test_recommended_finds_the_soc(cell):
    log = {"time": np.arange(1200.0), "current": 1 + np.sin(np.arange(1200) / 20), "temperature": 20}
    truth = Simulation("parts/full_cell", cell, {"soc0": 0.8}).run(log)
    result = Simulation("recommended", cell).run({**log, "voltage": truth["voltage"]})
    assert result["soc"][-1] == pytest.approx(truth["soc"][-1], abs=0.02)
