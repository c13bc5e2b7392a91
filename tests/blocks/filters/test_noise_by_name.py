"""Noise and errors mean the same in every filter, at any sample rate and in any order of keys."""

from pathlib import Path

import numpy as np
import pytest

from cellwire.runner import CellwireError, CellwireWarning, Simulation, run_sweep

CELL = "samsung-20r"


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize("kind", ["ekf", "ukf", "particle_filter"])
def test_readings_that_share_their_error_give_the_same_band_at_any_rate(kind):
    def band(kind, dt):
        time = np.arange(0, 600 + dt / 2, dt)
        log = {"time": time, "current": 0 * time, "temperature": 25 + 0 * time}
        log["voltage"] = Simulation("parts/two_rc", CELL, {"soc0": 0.7}).run(log)["voltage"]
        settings = {"ekf.type": kind, "soc0": 0.7, "ekf.initial_std": {"counter.soc": 0.02}}
        return Simulation("ekf", CELL, settings).run(log)["soc_std"][-1]

    assert [band(kind, dt) for dt in (0.1, 1, 10)] == pytest.approx([band("ekf", 1)] * 3, rel=0.2)


def first_std(initial_std):
    simulation = Simulation("ekf", CELL, {"ekf.initial_std": initial_std})
    return np.sqrt(np.diag(simulation.state["ekf"]["covariance"]))[1:].tolist()


@pytest.mark.parametrize("narrow", ["*c2.voltage", "rc2.*", "rc2.voltage"])
def test_the_pattern_that_fits_fewer_states_holds_in_either_order(narrow):
    assert first_std({"rc*.voltage": 0.01, narrow: 0.03}) == pytest.approx([0.01, 0.03])
    assert first_std({narrow: 0.03, "rc*.voltage": 0.01}) == pytest.approx([0.01, 0.03])


def test_patterns_that_tie_are_refused_unless_they_agree():
    with pytest.raises(CellwireError, match=r"r\*.voltage and rc\*voltage both fit rc1.voltage"):
        first_std({"rc*voltage": 0.01, "r*.voltage": 0.03})
    assert first_std({"rc*voltage": 0.02, "r*.voltage": 0.02}) == pytest.approx([0.02, 0.02])


def test_a_hypothesis_must_list_the_states_as_the_filter_does():
    names = ["soc", "offset", "fade", "growth", "past_load", "branch"]
    with pytest.raises(CellwireError, match=r"has 'soc' where as_new.estimate takes 'offset'"):
        Simulation("releases/0.2.0/recommended", CELL, {"as_new.joint": [names[1], names[0], *names[2:]]})
    with pytest.warns(CellwireWarning, match=r"has 'branch' where as_new.estimate takes 'side'"):
        Simulation("releases/0.2.0/recommended", CELL, {"as_new.joint": [*names[:-1], "side"]})


def test_a_value_of_the_cell_that_is_not_read_gets_a_warning_that_names_the_one_that_is():
    older = Path(__file__).parents[2] / "released" / "0.2.0" / "samsung-20r.yaml"
    told = r"cell.r0 has no effect, because the diagram does not read it. It reads cell.all_day.r0"
    with pytest.warns(CellwireWarning, match=told):
        Simulation("releases/0.2.0/recommended", older, {"cell.r0": 0.2})
    with pytest.warns(CellwireWarning, match="cell.r3 has no effect"):
        run_sweep("demo", duration=5, grid={"cell.r3": [0.02, 0.2]})


@pytest.mark.filterwarnings("error")
def test_a_value_of_the_cell_that_is_read_through_a_fallback_gets_none(write):
    cell = write("cell.yaml", "{capacity: 2, r0: 0.05, ocv: {soc: [0, 1], values: [3, 4.2]}}")
    first = Simulation("recommended", cell, {"cell.r0": 0.2}).step(0, current=0, voltage=3.6, temperature=25)
    assert first["resistance"] == pytest.approx(0.2, rel=0.05)
