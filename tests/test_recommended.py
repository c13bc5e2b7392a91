"""What docs/recommended.md promises: on a simulated cell that is not its model, and on measured days."""

import numpy as np
import pytest
from scipy.signal import lfilter

from cellwire.blocks import Table
from cellwire.runner import Cell, CellwireWarning, Export, Simulation, find_days, find_runs, load_cell
from cellwire.runner.export.processors import has_cross_compiler
from cellwire.runner.files.shipped import shipped_cells

SOC = np.linspace(-0.1, 1.1, 49)


def ocv(soc):
    return 3.4 + 0.55 * soc + 0.24 * soc**3 - 0.2 * np.exp(-12 * np.maximum(soc, -0.1))


WRITTEN = {"capacity": 2.0, "r0": 0.04, "r1": 0.015, "tau1": 10.0, "r2": 0.02, "tau2": 100.0}
CELL = Cell(
    "written", {"ocv": Table(ocv(SOC), soc=SOC), **WRITTEN, "error_at_rest": 0.003, "error_per_volt": 0.05}
)


def day(cycles=1, health=1.0, growth=1.0, offset=0.05):
    """Rests, drives and charges of a cell with three RC pairs, none of which the cell file has right."""
    random = np.random.default_rng(0)
    drive = np.repeat(random.uniform(-1, 3, 240), 20)
    drive *= 0.8 * 7200 * health / drive.sum()
    current = np.tile(
        np.concatenate([np.zeros(1800), drive, np.zeros(1800), np.full(4800, -drive.mean())]), cycles
    )
    soc, drop = 0.95 - np.cumsum(current) / 7200 / health, 0.041 * current
    for resistance, time in ((0.012, 6), (0.015, 50), (0.009, 250)):
        drop = drop + lfilter([resistance * -np.expm1(-1 / time)], [1, -np.exp(-1 / time)], current)
    voltage = ocv(soc) - growth * drop + random.normal(0, 0.002, len(soc))
    return {
        "time": np.arange(len(soc), dtype=float),
        "current": current + offset,
        "voltage": voltage,
        "temperature": 25,
    }, soc


def scores(result, truth, rows=slice(60, None)):
    """The RMSE and the mean σ in points, and the share of the time within ±3σ."""
    weights = np.diff(result.time, prepend=0)[rows]
    error, std = 100 * (result["soc"] - truth)[rows], 100 * result["soc_std"][rows]
    means = (np.average(values, weights=weights) for values in (error**2, std, np.abs(error) <= 3 * std))
    return next(means) ** 0.5, *means


@pytest.fixture(scope="module")
def recommended():
    return Simulation("recommended", CELL, {"soc0": 0.2})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", [0, 3500, 10_000], ids=["at rest", "in a drive", "in a charge"])
def test_switched_on_at_any_time_it_finds_the_soc_and_the_offset(recommended, first):
    log, truth = day(2)
    result = recommended.run(
        {name: values if np.isscalar(values) else values[first:] for name, values in log.items()}
    )
    rmse, std, inside = scores(result, truth[first:])
    assert rmse < 0.4 and std < 0.8 and inside > 0.99
    assert result["current_offset"][-1] == pytest.approx(0.05, abs=0.005)
    assert not result["mismatch"].any()


def test_it_learns_an_aged_cells_health_and_holds_it_at_rest(recommended):
    log, truth = day(2, health=0.85, growth=1.4)
    result = recommended.run(log)
    assert result["soh"][-1] == pytest.approx(0.85, abs=0.015)
    assert result["capacity"][-1] == pytest.approx(1.7, abs=0.03)
    assert result["capacity_std"][-1] < 0.15
    assert result["resistance"][-1] == pytest.approx(1.4 * 0.04, rel=0.08)
    assert np.ptp(result["capacity"][6610:8400]) == 0
    assert scores(result, truth)[2] > 0.97


def test_it_says_when_the_model_is_not_this_batterys(recommended):
    log, _ = day()
    with pytest.warns(CellwireWarning, match="the resistance was not this cell's"):
        result = recommended.run({**log, "current": 2.8 * log["current"]})
    assert not result["mismatch"][:1800].any() and result["mismatch"][2700:].all()


def test_faults_of_the_voltage_sensor_do_not_move_it(recommended):
    log, truth = day()
    log["voltage"][::97] += 0.3
    log["voltage"][2500:3500], log["voltage"][4000:5000], log["voltage"][9000:10_000] = 3.9, 0.0, np.nan
    rmse, _, inside = scores(recommended.run(log), truth)
    assert rmse < 0.7 and inside > 0.99


def test_an_early_knee_does_not_throw_the_count_away(recommended):
    log, truth = day()
    log["voltage"][6300:6600] -= np.linspace(0, 0.3, 300)
    assert np.abs(recommended.run(log)["soc"] - truth)[6300:6900].max() < 0.015


@pytest.mark.parametrize("unseen", [0.0, 0.5])
def test_after_a_gap_it_allows_for_charge_that_moved_unseen(recommended, unseen):
    log, truth = day()
    before = recommended.run(
        {name: values if np.isscalar(values) else values[:8000] for name, values in log.items()}
    )
    gap = recommended.step(40_000, current=0.0, voltage=None, temperature=25)
    assert gap["soc"] == pytest.approx(before["soc"][-1], abs=1e-3) and gap["soc_std"] > 0.05
    for time in range(40_001, 40_061):
        after = recommended.step(time, current=0.05, voltage=ocv(truth[7999] + unseen), temperature=25)
    assert abs(after["soc"] - truth[7999] - unseen) < 3 * after["soc_std"] < 0.06


def test_the_end_of_a_full_charge_resets_it_though_the_ocv_is_wrong():
    time = np.arange(0.0, 3000, 10)
    log = {"time": time, "current": -np.exp(-time / 600), "voltage": 4.2, "temperature": 25}
    cell = CELL.replace({"ocv": Table(ocv(SOC) + 0.05, soc=SOC), "full_voltage": 4.2, "error_at_rest": 0.03})
    with_reset, without = (
        Simulation("recommended", cell, {"charger.end_rate": rate}).run(log)["soc"][-1] for rate in (0.08, 0)
    )
    assert without < 0.98 < 0.99 < with_reset


@pytest.mark.parametrize(("soc", "level"), [(0.8, -1), (0.8, 1), (0.5, -1), (0.5, 1), (0.25, -1)])
def test_the_band_holds_a_rested_lfp_cell_on_either_branch(soc, level):
    values, at = load_cell("a123-26650").values, {"soc": soc, "temperature": 25.0}
    voltage = values["ocv"].at(at) - level * values["hysteresis"].at(at)
    log = {"time": np.arange(0.0, 7200, 10), "current": 0.0, "voltage": voltage, "temperature": 25}
    assert scores(Simulation("recommended", "a123-26650").run(log), soc, slice(1, None))[2] == 1


def test_a_full_lfp_cell_is_found_on_its_steep_end():
    knees = Table([2.0, 2.9, 3.2, 3.3, 3.34, 3.36, 3.58], soc=[0, 0.015, 0.1, 0.5, 0.9, 0.985, 1])
    # An empty cell whose charge has just been switched off can read nearly as high.
    cell = CELL.replace({"ocv": knees, "r2": Table([0.3, 0.02], soc=[0.1, 0.3]), "tau2": 30.0})
    log = {"time": np.arange(0.0, 600, 10), "current": 0.0, "voltage": 3.57, "temperature": 25}
    result = Simulation("recommended", cell).run(log)
    assert result["soc"][-1] > 0.98 and result["soc_std"][-1] < 0.05


@pytest.mark.parametrize(("soc", "new_from"), [(0.02, None), (0.6, 30), (0.99, None)])
def test_the_reading_that_finds_the_soc_is_no_evidence_of_a_fault(soc, new_from):
    """A cycler logs a rest as exactly 0 A, which a frozen sensor does too."""
    values, at = load_cell("a123-26650").values, {"soc": soc, "temperature": 25.0}
    log = {"time": np.arange(120.0), "current": 0.0, "voltage": values["ocv"].at(at), "temperature": 25}
    log["new_battery"] = 1.0 * (log["time"] == new_from)
    assert not Simulation("recommended", "a123-26650").run(log)["faults"].any()


def test_a_slow_discharge_is_not_the_offset_of_a_sensor_that_is_stated_to_be_good():
    time = np.arange(0.0, 12 * 3600, 60)
    soc = 0.95 - 0.05 * time / 3600
    log = {"time": time, "current": 0.1, "voltage": ocv(soc) - 0.1 * 0.075, "temperature": 25}
    result = Simulation("recommended", CELL, {"offset_std": 1e-4}).run(log)
    assert np.abs(result["current_offset"]).max() < 1e-3 and result["soh"].min() > 0.95
    assert np.abs(result["soc"] - soc)[10:].max() < 0.01


def misleading_time(result, truth):
    error = np.abs(result["soc"] - truth)
    return np.sum((error > 0.05) & (error > 3 * result["soc_std"]) & (result["mismatch"] == 0))


@pytest.mark.parametrize(
    ("spoil", "bit", "words", "most"),
    [
        (lambda current: 0 * current, 1, "dead or stuck", 3),
        (lambda current: 0 * current + current[0], 1, "dead or stuck", 3),
        (lambda current: -current, 2, "the wrong sign", 1),
    ],
    ids=["reads 0", "sticks", "reversed"],
)
def test_it_names_a_fault_of_the_current_and_rides_through(recommended, spoil, bit, words, most):
    log, truth = day()
    log["current"][3000:] = spoil(log["current"][3000:])
    with pytest.warns(CellwireWarning, match=words):
        result = recommended.run(log)
    assert not result["faults"][:3000].any() and (result["faults"][3200:6600] == bit).all()
    assert scores(result, truth)[0] < most and misleading_time(result, truth) == 0


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
def test_a_reversed_current_in_the_cold_does_not_throw_the_count_away(shared):
    log = next(run for run in find_runs(shared, "panasonic-18650pf") if run.name == "US06 at 0 °C").load()
    current = np.where(np.arange(len(log)) < len(log) // 4, log.current, -log.current)
    result = Simulation("recommended", "panasonic-18650pf").run(
        {"time": log.time, **log.signals(), "current": current}
    )
    assert scores(result, log.reference)[0] < 3 and result["faults"][-1] == 2


def test_a_temperature_that_leaps_and_stays_is_not_believed(recommended):
    log, _ = day()
    cell = CELL.replace({"r0": Table([0.04, 0.01], temperature=[25, 60])})
    sound = Simulation("recommended", cell).run(log)
    with pytest.warns(CellwireWarning, match="temperature sensor seemed stuck"):
        stuck = Simulation("recommended", cell).run(
            {**log, "temperature": np.where(log["time"] < 3000, 25, 60)}
        )
    assert stuck["soc"] == pytest.approx(sound["soc"]) and (stuck["faults"][3000:] == 4).all()


@pytest.mark.parametrize("pause", [0, 30])
def test_it_finds_a_battery_that_was_swapped_in_mid_drive(recommended, pause):
    log, truth = day()
    rows = np.r_[:5500, 2200:6600]
    time = np.arange(len(rows)) + pause * (np.arange(len(rows)) >= 5500)
    swapped = {**log, "time": time, "current": log["current"][rows], "voltage": log["voltage"][rows]}
    result = recommended.run(swapped)
    assert misleading_time(result, truth[rows]) < 120
    assert np.abs(result["soc"] - truth[rows])[5800:].max() < 0.05


def test_a_log_of_another_chemistry_is_not_read_as_full():
    log, truth = day()
    with pytest.warns(CellwireWarning, match="fitted this cell at no SOC"):
        result = Simulation("recommended", "a123-26650").run({**log, "time": log["time"]})
    assert result["mismatch"][60:].all() and misleading_time(result, truth) < 60


def test_it_can_be_told_with_any_one_sample():
    simulation = Simulation("recommended", CELL)
    simulation.run(day(health=0.85, growth=1.4)[0])
    at_rest = {"current": 0.05, "voltage": ocv(0.9), "temperature": 25}
    assert simulation.step(13_300, **at_rest, set_soc=0.3)["soc"] == pytest.approx(0.3, abs=0.005)
    assert simulation.step(13_301, **at_rest)["soc"] == pytest.approx(0.3, abs=0.01)
    forgotten = simulation.step(13_302, **at_rest, forget_soc=1)
    assert forgotten["soc"] == pytest.approx(0.9, abs=0.07) and forgotten["soh"] < 0.92
    assert simulation.step(13_303, **at_rest, new_battery=1)["soh"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("stated", [{}, {"cut_off_voltage": 3.3}], ids=["unknown", "known"])
def test_a_drive_that_only_comes_near_the_cut_off_is_no_deep_discharge(stated):
    """This OCV is 3.4 V at 0, as that of a car's cell which was never seen below a fifth."""
    log, _ = day(2)
    rows = np.arange(len(log["time"])) < 6000
    cell = CELL.replace({"ocv": Table(np.maximum(ocv(SOC), 3.4 + 0.3 * SOC), soc=SOC), **stated})
    found = Simulation("recommended", cell).run(
        {name: values if np.isscalar(values) else values[rows] for name, values in log.items()}
    )
    assert 3.31 < log["voltage"][rows].min() < 3.4 and found["usable_capacity"].min() > 1.9


def test_a_cut_off_tells_the_usable_capacity():
    """The aged cell's knee comes early, which nothing in the upper part of its curve shows."""
    cell = CELL.replace({"cut_off_voltage": 3.0, "usable_capacity": 2.0})
    time = np.arange(0.0, 3700, 10)
    soc = 1 - np.maximum(time - 600, 0) / 3600
    current = np.where(time > 600, 2.0, 0.0)
    drop = 0.04 * current + sum(
        2 * r * -np.expm1((soc - 1) * 3600 / tau) for r, tau in ((0.015, 10), (0.02, 100))
    )
    voltage = ocv(soc) - drop - 0.35 * np.exp(-100 * (soc - soc[-1]))
    result = Simulation("recommended", cell).run(
        {"time": time, "current": current, "voltage": voltage, "temperature": 25}
    )
    assert voltage[-1] < 3.0 < voltage[-2] and result["usable_capacity"][-20] > 1.95
    assert result["usable_capacity"][-1] == pytest.approx(
        2 * (1 - soc[-1]), abs=3 * result["usable_capacity_std"][-1]
    )
    assert result["usable_capacity_std"][-1] < 0.025


@pytest.mark.parametrize("method", ["ukf", "ckf"])
def test_another_rule_of_integration_can_take_the_ekfs_place(method):
    log, truth = day()
    rmse, _, inside = scores(Simulation("recommended", CELL, {"method": method}).run(log), truth)
    assert rmse < 0.8 and inside > 0.99


@pytest.mark.skipif(not has_cross_compiler(), reason="needs arm-none-eabi-gcc")
def test_it_fits_a_microcontroller():
    largest = max(shipped_cells(), key=lambda name: len(str(load_cell(name).values["ocv"].values.tolist())))
    size = Export("recommended", largest, precision="single").footprint()
    assert (
        size.flash <= 60_000 and size.state + size.stack + size.library_data <= 8192 and not size.uses_double
    )


def switched_on(log, cell, first, offset):
    log, capacity = log[first:], load_cell(cell).capacity
    noise = np.random.default_rng(0).normal(0, 0.002, len(log))
    signals = {**log.signals(), "current": log.current + offset * capacity, "voltage": log.voltage + noise}
    simulation = Simulation("recommended", cell, {"soc0": 0.2 if log.reference[0] >= 0.5 else 0.8})
    return simulation.run({"time": log.time, **signals}), log.reference


@pytest.mark.parametrize(
    ("cell", "ambient", "most", "in_band"),
    [
        ("panasonic-18650pf", 25, 0.65, 0.97),
        ("panasonic-18650pf", 0, 0.55, 0.97),
        ("nissan-leaf", 25, 0.65, 0.92),  # It relaxes for hours in its last rest, which the model does not.
    ],
)
def test_a_measured_day_from_its_start_and_from_the_middle_of_its_charge(
    shared, cell, ambient, most, in_band
):
    log = next(
        day for day in find_days(shared, cell, "test") if day.ambient == ambient and not day.aged
    ).load()
    charging = int(np.argmax((log.reference > 0.5) & (np.arange(len(log)) > np.argmax(log.reference < 0.3))))
    for first, offset in ((0, 0.025), (charging, -0.025)):
        result, truth = switched_on(log, cell, first, offset)
        rmse, std, inside = scores(result, truth, result.time >= 60)
        assert rmse < most and std < 0.65 and inside >= in_band


def test_the_measured_aged_cell_is_found_to_have_lost_capacity_and_the_new_one_is_not(shared):
    days = {day.name: day for day in find_days(shared, "panasonic-18650pf", "test")}
    aged, new = (
        switched_on(days[name].load(), "panasonic-18650pf", 0, 0.025)[0]
        for name in ("aged, 1C", "test day at 25 °C")
    )
    delivered = 2.43 / 2.80
    assert abs(aged["soh"][-1] - delivered) < (1 - delivered) / 2 and new["soh"][-1] > 0.98


def test_single_precision_agrees_on_a_cold_heavy_drive(shared):
    log = next(run for run in find_runs(shared / "data", "lg-hg2", "test") if run.test == "US06").load()
    assert Export("recommended", "lg-hg2", precision="single").verify(log).passed
