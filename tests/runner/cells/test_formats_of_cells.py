"""Whose value a plain key is, in each format of cell file and each release of diagram."""

from pathlib import Path

import numpy as np
import pytest

from cellwire.blocks import Table
from cellwire.runner import Cell, CellwireWarning, Diagram, Simulation, load_cell, load_diagram

SAMPLE = Path(__file__).parents[2] / "formats" / "cell-2.yaml"
LINE = Table([3.0, 4.0], soc=[0, 1])
OLD = Cell("old", {"capacity": 2.0, "ocv": LINE, "r0": 0.04, "all_day.r0": 0.03})
LOAD = {"time": np.arange(0.0, 1800, 10), "current": 1.5, "temperature": 25.0}


def value_read(key, cell, release=None, settings=None):
    diagram = Diagram().add("it", "constant", value=f"$cell.{key}").output(value="it.output")
    diagram.data |= {"release": release} if release else {}
    return Simulation(diagram, cell, settings).run({"time": [0.0, 1.0]})["value"][0]


@pytest.mark.parametrize("cell", [OLD, SAMPLE])
def test_a_plain_key_is_the_circuits_in_an_older_diagram_and_the_default_models_in_todays(cell):
    assert [value_read("r0", cell, release) for release in (None, "0.2.0", "0.3.0")] == [0.04, 0.04, 0.03]
    assert (value_read("all_day.r0", cell), value_read("two_rc.r0", cell, "0.3.0")) == (0.03, 0.04)


def test_a_setting_of_a_plain_key_reaches_both_models():
    doubled = {"cell.r0": "2 * $cell.r0"}
    found = [value_read(f"{section}.r0", SAMPLE, settings=doubled) for section in ("all_day", "two_rc")]
    assert found == [0.06, 0.08]


def test_saving_a_diagram_does_not_change_whose_value_it_reads(tmp_path):
    Diagram().add("it", "constant", value="$cell.r0").output(value="it.output").save(tmp_path / "it.yaml")
    assert Simulation(tmp_path / "it.yaml", SAMPLE).run({"time": [0.0, 1.0]})["value"][0] == 0.04


def test_a_key_of_format_2_in_an_older_file_is_pointed_out(tmp_path):
    OLD.replace({"hysteresis": 0.01}).save(tmp_path / "old.yaml")
    with pytest.warns(CellwireWarning, match="'hysteresis' in a file of format 1. Write 'format: 2'"):
        load_cell(tmp_path / "old.yaml")


@pytest.mark.parametrize("cell", [OLD, SAMPLE, "lg-hg2"])
def test_at_full_health_the_default_model_is_the_all_day_cell(cell):
    new, old = (Simulation(f"parts/{part}", cell).run(LOAD) for part in ("cell", "all_day_cell"))
    for name in ("voltage", "soc", "voltage_error"):
        assert new[name] == pytest.approx(old[name], abs=1e-12)
    assert not new["ageing_error"].any()


def test_an_aged_cell_follows_its_path():
    cell = load_cell(SAMPLE).replace({"diffusion_depth": 0.0, "hysteresis": 0.0})
    run = Simulation("parts/cell", cell, {"health": 0.85, "resistance_factor": 1.1}).run(LOAD)
    soc = 1 - 1.5 * LOAD["time"][-1] / 3600 / (0.85 * 2.5)
    voltage = 3.2 + soc - 0.03 * (1 - soc) - 1.1 * 1.3 * 0.04 * 1.5
    found = [run[name][-1] for name in ("soc", "voltage", "usable_capacity", "ageing_error")]
    assert found == pytest.approx([soc, voltage, 0.85 * 2.5, 0.006], abs=1e-4)


def test_health_can_be_driven_by_a_wire():
    plant = Diagram(inputs=["current", "temperature", "health"]).add("plant", load_diagram("parts/cell"))
    plant.connect("inputs -> plant").output(usable="plant.usable_capacity")
    health = np.linspace(1, 0.8, len(LOAD["time"]))
    assert Simulation(plant, SAMPLE).run({**LOAD, "health": health})["usable"] == pytest.approx(2.5 * health)


def test_the_derived_circuit_follows_the_default_model_in_a_discharge():
    cell = load_cell("lg-hg2")
    cell = Cell("derived", {key: value for key, value in cell.written.items() if "two_rc." not in key})
    full, simple = (Simulation(f"parts/{part}", cell).run(LOAD)["voltage"] for part in ("cell", "two_rc"))
    assert np.abs(full - simple)[60:].max() < 0.004


def test_a_filter_can_estimate_health():
    truth = Simulation("parts/cell", SAMPLE, {"health": 0.8}).run(LOAD)
    watcher = Diagram(inputs=["current", "voltage", "temperature"])
    known = {"counter.soc": 1e-4, "hysteresis.level": 1e-4}
    watcher.add("ekf", "ekf", model="parts/cell", estimate=["health"], initial_std=known)
    watcher.connect("inputs -> ekf").output(health="ekf.health")
    found = Simulation(watcher, SAMPLE).run({**LOAD, "voltage": truth["voltage"]})["health"]
    assert found[-1] == pytest.approx(0.8, abs=0.02)
