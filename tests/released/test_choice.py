"""The release is chosen from the names that were asked for, before the run, and with a warning."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import release

from cellwire.blocks import Block, Output
from cellwire.blocks.core.block import BLOCK_TYPES
from cellwire.runner import CellwireError, CellwireWarning, Diagram, Simulation, load_cell
from cellwire.runner.files.releases import RELEASE
from cellwire.runner.files.shipped import DIAGRAMS, RELEASES

FOLDER = Path(__file__).parent / "0.1.0"
CELL = FOLDER / "samsung-20r.yaml"
LOG, OUTPUTS = dict(np.load(FOLDER / "log.npz")), dict(np.load(FOLDER / "outputs.npz"))
LATER = slice(release.SAVED_AFTER, None)


@pytest.fixture
def drive(tmp_path):
    return release.write_drive(tmp_path / "drive.csv")


def noted():
    return pytest.warns(CellwireWarning, match="release 0.1.0 is run")


@pytest.mark.parametrize("how", ["set", "inner", "record", "based_on", "nested"])
def test_what_only_the_old_diagram_has_runs_it_with_a_note(how, write):
    nested = """
        format: 1
        inputs: [current, voltage, temperature]
        blocks: {it: {diagram: recommended, rc_noise: 7e-4}}
        wires: [current -> it.current, voltage -> it.voltage, temperature -> it.temperature]
        outputs: {soc: it.soc}
        """
    diagram, settings, record = {
        "set": ("recommended", {"rest_odds": 1.5}, []),
        "inner": ("recommended", {"filter.gate": 6}, []),
        "record": ("recommended", {}, ["filter.restarted"]),
        "based_on": (
            write("tuned.yaml", "{format: 1, based_on: recommended, set: {load_error: 0.08}}"),
            {},
            [],
        ),
        "nested": (write("nested.yaml", nested), {}, []),
    }[how]
    with noted():
        simulation = Simulation(diagram, CELL, settings, record=record)
    assert simulation.run(LOG)["soc"] == pytest.approx(OUTPUTS["recommended/soc"], abs=1e-9)


def test_a_setting_of_the_full_cell_is_not_lost_on_a_cell_that_has_an_all_day_model():
    with noted():
        assert Simulation("recommended", "samsung-20r", {"cell.full_cell.r0": 0.1}).built.is_legacy
    assert not Simulation("recommended", CELL, {"cell.full_cell.r0": 0.1}).built.is_legacy


def test_a_mistake_is_told_in_the_terms_of_todays_diagram():
    with pytest.raises(CellwireError, match="Did you mean 'lasting'"):
        Simulation("recommended", CELL, {"lastng": 1})


def test_a_state_of_the_first_release_is_converted_for_the_second():
    simulation = Simulation("recommended", CELL)
    with pytest.warns(CellwireWarning, match="release 0.2.0 is run"):
        simulation.load_state(FOLDER / "recommended.state.json")
    saved = simulation.step(simulation.time, current=0.0, voltage=None, temperature=25)
    assert not simulation.built.is_legacy
    for name, within in (("soc", 0.01), ("soc_std", 0.01), ("resistance", 0.002), ("current_offset", 0.03)):
        assert saved[name] == pytest.approx(
            OUTPUTS[f"recommended/{name}"][release.SAVED_AFTER - 1], abs=within
        )
    later = release.outputs_of(simulation, LOG, LATER, resume=True)
    assert later["soc"] == pytest.approx(OUTPUTS["recommended/soc"][LATER], abs=0.015)


def test_a_run_keeps_its_estimator_and_an_old_name_applies_from_the_next_start():
    unbroken, simulation = Simulation("recommended", CELL).run(LOG), Simulation("recommended", CELL)
    release.outputs_of(simulation, LOG, slice(release.SAVED_AFTER))
    for change in (lambda: simulation.set({"rest_odds": 1.5}), lambda: simulation.record("filter.restarted")):
        with noted(), pytest.warns(CellwireWarning, match="from the next start"):
            change()
    later = release.outputs_of(simulation, LOG, LATER, resume=True, names=["soc"])
    assert later["soc"] == pytest.approx(unbroken["soc"][LATER], abs=1e-12)
    again = simulation.run(LOG)
    assert again["soc"] == pytest.approx(OUTPUTS["recommended/soc"], abs=1e-9)
    assert len(again["filter.restarted"]) == len(LOG["time"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [{"soc0_std": 2}, {"error_time": 0.5}, {"offset_std": 0.3}])
def test_a_bad_value_is_an_error_even_if_an_old_diagram_would_take_it(settings):
    with pytest.raises(CellwireError, match="must be at"):
        Simulation("recommended", CELL, settings)


def test_a_state_goes_on_in_the_release_that_saved_it(tmp_path):
    old = Simulation("legacy/joint_ukf", CELL)
    release.outputs_of(old, LOG, slice(release.SAVED_AFTER))
    old.save_state(tmp_path / "state.json")
    simulation = Simulation("joint_ukf", CELL)
    with noted():
        simulation.load_state(tmp_path / "state.json")
    later = release.outputs_of(simulation, LOG, LATER, resume=True)
    assert later["soc"] == pytest.approx(OUTPUTS["joint_ukf/soc"][LATER], abs=1e-9)


def test_an_old_state_of_the_demo_opens():
    simulation = Simulation("demo", CELL)
    with noted():
        simulation.load_state(FOLDER / "demo.state.json")
    found = release.outputs_of(simulation, LOG, LATER, resume=True)["true_soc"]
    assert found == pytest.approx(OUTPUTS["demo/true_soc"][LATER], abs=1e-9)


METHODS = ["joint_ukf", "dual_ekf", "dual_ekf_bpnn", "ekf_bpnn", "rls_ekf", "low_soc_fusion", "ekf_bp_fusion"]
CORRECTED = ["dual_ekf_bpnn", "ekf_bpnn", "ekf_bp_fusion"]


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_published_methods_old_state_and_signals_open_under_its_name(method):
    simulation = Simulation(method, CELL)
    simulation.load_state(FOLDER / f"{method}.state.json")
    assert simulation.time == LOG["time"][release.SAVED_AFTER - 1]
    signals = json.loads((FOLDER / "signals.json").read_text(encoding="utf-8"))[method].split()
    assert set(signals) <= set(Simulation(method, CELL, record=signals).recorded)


@pytest.mark.parametrize("method", CORRECTED)
def test_old_weights_run_the_diagram_that_they_were_trained_in(method):
    with noted():
        weights = {"network.weights": str(FOLDER / f"{method}.samsung-20r.npz")}
        assert Simulation(method, "samsung-20r", weights).built.is_legacy


@pytest.mark.parametrize("method", CORRECTED)
def test_an_old_copy_with_other_noise_still_finds_the_released_weights(method, write):
    copy = write(f"{method}.yaml", (FOLDER / f"{method}.yaml").read_text(encoding="utf-8"))
    with warnings.catch_warnings(action="ignore"):
        files = Simulation(copy, "samsung-20r", {"voltage_noise": 0.03}).built.files
    assert RELEASES / "0.1.0/cells/samsung-20r" / f"{method}.npz" in files


@pytest.mark.parametrize("title", ["Network and EKF fused at low SOC", "Mine"])
def test_an_old_copy_of_low_soc_fusion_keeps_the_ekf_that_it_had_whatever_its_title(title, write):
    text = (FOLDER / "low_soc_fusion.yaml").read_text(encoding="utf-8")
    copy = write("mine.yaml", re.sub("title: .*", f"title: {title}", text, count=1))
    with pytest.warns(CellwireWarning, match="is of release 0.1.0, so its rls_ekf is that release's"):
        found = Simulation(copy, CELL).run(LOG)["soc"]
    assert found == pytest.approx(OUTPUTS["low_soc_fusion/soc"], abs=1e-9)
    copy.write_text((DIAGRAMS / "low_soc_fusion.yaml").read_text(encoding="utf-8"), encoding="utf-8")
    assert Simulation(copy, CELL).built.release == RELEASE


def test_a_file_that_states_a_release_gets_that_ones_diagrams(write):
    old = write("old.yaml", "{format: 1, release: 0.1.0, based_on: recommended}")
    with pytest.warns(CellwireWarning, match="its recommended is that release's"):
        assert Simulation(old, CELL).run(LOG)["soc"] == pytest.approx(OUTPUTS["recommended/soc"], abs=1e-9)
    with pytest.warns(CellwireWarning, match="is of release 7.0.0"):
        Simulation(write("new.yaml", "{format: 1, release: 7.0.0, based_on: ekf}"), CELL)
    with pytest.raises(CellwireError, match="a release has three numbers"):
        Simulation(write("bad.yaml", "{release: 0.2, blocks: {a: clock}}"))


def test_the_files_that_are_written_state_the_release(cellwire, drive):
    assert cellwire("new", "ekf")[0] == 0
    assert cellwire("run", "ekf", "--cell", CELL, "--log", drive, "--save-state", "state.json")[0] == 0
    assert cellwire("compare", "coulomb", "--cell", CELL, "--log", drive, "--out", "scores.json")[0] == 0
    Diagram().add("a", "clock").save("made.yaml")
    load_cell(CELL).save("cell.yaml")
    for file in ("my_ekf.yaml", "state.json", "scores.json", "made.yaml", "cell.yaml"):
        assert re.search(f'release"?: "?{RELEASE}', Path(file).read_text(encoding="utf-8")), file


@pytest.mark.parametrize(("method", "name"), [("dual_ekf", "genetic.r0"), ("rls_ekf", "one_rc.r0")])
def test_a_setting_of_a_cell_value_that_only_the_old_method_read_is_not_lost(method, name):
    with noted():
        assert Simulation(method, CELL, {f"cell.{name}": 0.1}).built.is_legacy


def test_the_old_diagrams_are_not_listed(cellwire):
    listed = cellwire("list")[1]
    assert "recommended" in listed and "legacy" not in listed and "uncertain_cell" not in listed
    assert "cautious_ekf" not in cellwire("blocks")[1]


def test_a_users_block_keeps_a_name_that_the_library_took_later(monkeypatch):
    monkeypatch.setitem(BLOCK_TYPES, "timer", BLOCK_TYPES["timer"])  # So that it is put back.

    class Timer(Block):
        rings = Output()

        def step(self, state, dt, inputs):
            return state, {"rings": 7.0}

    assert Simulation(Diagram().add("mine", "timer").output(rings="mine.rings")).step(0)["rings"] == 7
    assert Simulation("classic_gauge", CELL).step(0, current=0, voltage=4.3, temperature=25)["soc"] == 1
