"""A simulated life, in which the capacity falls, the resistance grows and the OCV bulges."""

import numpy as np
import pytest

from cellwire.blocks import look_up
from cellwire.runner import CellwireWarning, Log, Simulation, fit_cell
from cellwire.runner.datasets import find_trials
from cellwire.runner.fit.data.life import life_in

HEALTH = np.linspace(1, 0.75, 26)


def cycles(known, healths, currents=None):
    """Each is a discharge of 95% of the present capacity, a rest, and a charge that tapers."""
    columns = []
    for health, load in zip(healths, currents or [2.0] * len(healths), strict=True):
        taper = -np.geomspace(1.0, 0.05, 30)
        current = np.concatenate([[0.0] * 10, [load] * 100, [0.0] * 10, [-1.0] * 100, taper])
        moved = np.concatenate(
            [[0.0] * 10, [0.0095] * 100, [0.0] * 10, [-0.009] * 100, taper / taper.sum() * -0.05]
        )
        dt = np.divide(moved * 7200 * health, current, out=np.full(len(moved), 60.0), where=current != 0)
        soc = 1 - np.cumsum(moved)
        voltage = known.ocv(soc) + 0.6 * (1 - health) * soc * (1 - soc) - 0.05 * (3 - 2 * health) * current
        columns.append([dt, current, np.minimum(voltage, 4.2)])
    dt, current, voltage = np.concatenate(columns, axis=1)
    return Log(np.cumsum(dt), current, voltage)


def test_a_fall_of_capacity_is_a_life(known):
    life = life_in([cycles(known, HEALTH).with_reference(2.0)], 2.0)
    assert life.health == pytest.approx(HEALTH / HEALTH[:2].mean(), abs=0.006)
    assert life.fade_per_cycle(2.0) == pytest.approx(0.01 / (0.95 * 0.875), rel=0.1)


def test_check_ups_in_files_of_their_own_are_a_life(known):
    logs = [cycles(known, [health]).with_reference(2.0) for health in (0.8, 1.0, 0.9, 0.85)]
    assert life_in(logs, 2.0).health == pytest.approx([0.8, 1.0, 0.9, 0.85], abs=0.002)


@pytest.mark.parametrize(
    ("healths", "currents"), [([1.0] * 8, None), ([1.0, 0.95, 0.9, 0.85, 0.8], [0.5, 1.0, 2.0, 4.0, 6.0])]
)
def test_neither_repeats_nor_a_rate_test_are_a_life(known, healths, currents):
    assert life_in([cycles(known, healths, currents).with_reference(2.0)], 2.0) is None


def test_the_path_is_recovered_and_what_was_not_seen_is_doubted(known):
    with pytest.warns(CellwireWarning, match="hardly steps"):
        cell = fit_cell([cycles(known, HEALTH)], 2.0).cell
    aged = cycles(known, [0.805])[:111]
    on_path, as_new = (
        Simulation("parts/cell", cell.replace(changes), {"health": 0.805 / HEALTH[:2].mean()}).run(aged)
        for changes in ({}, {"ageing.ocv": 0.0, "ageing.resistance": 1.0})
    )
    errors = [np.abs(run["voltage"] - aged.voltage)[20:100].mean() for run in (on_path, as_new)]
    assert errors[0] < 0.006 and errors[0] < errors[1] / 2
    assert on_path["usable_capacity"][0] == pytest.approx(0.805 * 1.9, rel=0.01)
    within, beyond = (look_up(cell.values["ageing.error"], {"soc": 0.5, "health": h}) for h in (0.8, 0.4))
    assert 3 * within < beyond
    # No cycle rests at half charge, though all of them repeat to a millivolt there.
    assert look_up(cell.values["error_at_rest"], {"soc": 0.5, "temperature": 25.0}) > 0.005


def test_each_cell_of_a_simulated_pack_has_its_own_health():
    settings = {"series": 2, "health": [1.0, 0.8], "soc0": 1.0, "soc_std": 0, "capacity_spread": 0}
    load = {"time": np.arange(0.0, 1801, 60), "current": 1.1, "temperature": 25.0}
    soc = Simulation("parts/simulated_pack", "calce-cs2", settings).run(load)["cell_soc"][-1]
    assert np.ravel(soc) == pytest.approx([0.5, 0.375], abs=0.001)


@pytest.mark.filterwarnings("ignore:The reference SOC goes")
def test_a_measured_life_has_the_published_capacities(shared):
    [trial] = find_trials(shared / "life-data", "nasa-18650", "fit")
    life = life_in([trial.load()], trial.capacity)
    assert len(life.cycles) > 150
    assert [life.cycles[at].delivered for at in (0, -1)] == pytest.approx([1.86, 1.33], abs=0.02)
