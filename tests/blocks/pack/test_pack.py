"""The diagram pack, on a simulated string that is not its model and on a measured one."""

import numpy as np
import polars as pl
import pytest
from pack_plant import draw_limits, drive, plant, record

from cellwire.runner import CellwireError, CellwireWarning, LogOptions, Simulation, find_days, read_log

CELL, COUNT = "samsung-20r", 12


@pytest.fixture(scope="module")
def string():
    return plant(CELL, COUNT, soc0=0.75)


@pytest.fixture(scope="module")
def trip(string):
    return record(string, drive(9000))


@pytest.fixture(scope="module")
def found(trip):
    return Simulation("pack", CELL).run(trip.readings)


def points(estimate, truth):
    return 100 * np.sqrt(np.mean((estimate - truth) ** 2, axis=0))


def test_every_cell_is_found_and_the_pack_is_empty_with_its_first(trip, found):
    assert points(found["cell_soc"], trip.cell_soc).max() < 1
    assert found["weakest"][-1] == trip.cell_soc[-1].argmin()
    assert found["soc"][-1] < 0.01 and trip.cell_soc[-1].mean() > 0.1 and found["soc_display"][-1] < 0.03
    assert abs(np.diff(found["soc_display"])).max() < 0.003
    assert (found["leaking"] == -1).all() and (found["faulty_sensor"] == -1).all()


def test_charge_and_energy_left_are_those_of_the_whole_pack(string):
    trip = record(string, np.ones(4000))
    found = Simulation("pack", CELL, {"parallel": 3, "min_voltage": 3.2}).run(trip.readings)
    end = (trip.cell_voltage.min(axis=1) < 3.2).argmax()
    charge = 3 * trip.current[end // 2 : end] / 3600
    assert found["charge_left"][end // 2] == pytest.approx(charge.sum(), abs=0.02 * 6)  # 2% of the pack.
    energy = charge @ trip.cell_voltage[end // 2 : end].sum(axis=1)
    assert found["energy_left"][end // 2] == pytest.approx(energy, abs=0.02 * 6 * COUNT * 3.6)
    volts = found["discharge_power_limit"][end // 2] / found["discharge_current_limit"][end // 2]
    assert 3.2 < volts / COUNT < trip.cell_voltage[end // 2].mean()


def test_drawing_the_limits_stays_just_inside_the_voltages(string, trip):
    settings = {"min_voltage": 3.0, "max_voltage": 4.0, "max_discharge": 50, "max_charge": 50}
    found = Simulation("pack", CELL, settings).run(trip.readings)
    currents = {"discharge": found["discharge_current_limit"], "charge": -found["charge_current_limit"]}
    reached = draw_limits(string, trip, currents, np.arange(15, 3000, 200))
    for room in (reached["discharge"] - 3.0, 4.0 - reached["charge"]):
        assert room.min() > 0 and np.median(room) < 0.07
    # Its logs showed 4 A out and about 2 A in.
    out, back = (found[f"{name}_current_limit"] for name in ("discharge", "charge"))
    flags = found["limits_untested"].astype(int)
    assert (flags[out > 4.3] & 1).all() and not (flags[out < 3.9] & 1).any() and (out > 4.3).any()
    assert (flags[back > 2.3] & 2).all() and not (flags[back < 1.9] & 2).any() and (back > 2.3).any()


@pytest.mark.parametrize("fault", ["missing", "zero", "stuck", "open"])
def test_it_survives_a_dead_sense_wire(fault, trip, found):
    volts = trip.readings["cell_voltage"].copy()
    if fault == "open":
        volts[2000:, 3:5] += [-1, 1]
    else:
        volts[2000:, 3] = {"missing": np.nan, "zero": 0, "stuck": volts[2000, 3]}[fault]
    broken = Simulation("pack", CELL).run({**trip.readings, "cell_voltage": volts})
    assert points(broken["cell_soc"], trip.cell_soc).max() < 2
    assert np.mean(broken["faulty_sensor"][2000:] == 3) > 0.8 and (broken["leaking"] == -1).all()
    np.testing.assert_allclose(broken["soc_display"], found["soc_display"], atol=0.03)


def test_a_cell_that_leaks_is_named_and_a_small_one_is_not():
    leaks, sizes = np.where(np.arange(COUNT) == 5, 0.15, 0.0), np.where(np.arange(COUNT) == 2, 0.85, 1.0)
    settings = {"self_discharge": list(leaks), "self_discharge_spread": 0, "capacity_factor": list(sizes)}
    rates = np.concatenate([drive(2500), np.zeros(27500)])
    readings = record(plant(CELL, COUNT, soc0=0.75, **settings), rates).readings
    with pytest.warns(CellwireWarning, match=r"\[5\] .* It leaks"):
        named = Simulation("pack", CELL).run(readings)["leaking"]
    assert set(named) == {-1, 5} and named[-1] == 5


def test_the_highest_and_lowest_voltage_are_enough(trip, found, cellwire):
    volts, current = trip.readings["cell_voltage"], trip.readings["current"]
    log = {"Time (s)": trip.readings["time"], "Current (A)": 2 * current, "Voltage (V)": volts.sum(axis=1)}
    extremes = {"Max cell voltage (V)": volts.max(axis=1), "Min cell voltage (V)": volts.min(axis=1)}
    pl.DataFrame(log | extremes).write_csv("bms.csv")
    status, _, said = cellwire(*f"run pack --cell {CELL} --log bms.csv --parallel 2 --out soc.csv".split())
    assert status == 0 and "only the lowest and the highest" in said
    ours = {name: column.to_numpy() for name, column in pl.read_csv("soc.csv").to_dict().items()}
    assert points(ours["soc_min"], trip.cell_soc.min(axis=1)) < 1.5
    assert points(ours["soc_max"], trip.cell_soc.max(axis=1)) < 1.5
    assert ours["energy_left"][2000] == pytest.approx(2 * found["energy_left"][2000], rel=0.08)


def test_a_pack_of_one_cell_is_that_cell(trip):
    alone = {name: values for name, values in trip.readings.items() if name != "cell_voltage"}
    found, single = (Simulation(name, CELL).run(alone) for name in ("pack", "recommended"))
    for name in ("soc", "soc_min", "soc_max"):
        np.testing.assert_allclose(found[name], single["soc"], atol=1e-4)
    assert found["charge_left"][-1] == pytest.approx(2 * trip.cell_soc[-1].mean(), abs=0.06)


@pytest.mark.filterwarnings("ignore:.*was fitted from")
def test_a_cell_that_gives_more_than_its_rating_is_counted_down_to_its_cut_off():
    data = {"time": np.arange(0.0, 9000, 2), "current": 0.4, "temperature": 25}
    truth = Simulation("parts/built_cell", CELL, {"soc0": 0.4}).run(data)
    end = (truth["voltage"] < 2.8).argmax()
    data |= {"time": data["time"][:end], "voltage": truth["voltage"][:end]}
    found = Simulation("pack", CELL, {"min_voltage": 2.8}).run(data)
    assert truth["soc"][end] < -0.03 and found["charge_left"][-1] < 0.01 and found["soc_display"][-1] < 0.005


def test_a_saved_state_resumes_to_the_bit(trip, found, tmp_path):
    first, second = Simulation("pack", CELL), Simulation("pack", CELL)
    first.run({name: values[:1234] for name, values in trip.readings.items()})
    first.save_state(tmp_path / "state.json")
    second.load_state(tmp_path / "state.json")
    rest = second.run({name: values[1234:] for name, values in trip.readings.items()}, resume=True)
    for name in first.built.outputs:
        np.testing.assert_array_equal(rest[name], found[name][1234:], err_msg=name)


def test_a_wrong_probe_or_state_file_is_named(tmp_path):
    other, pack = Simulation("coulomb", CELL), Simulation("pack", CELL)
    other.step(0, current=1)
    other.save_state(tmp_path / "other.json")
    with pytest.raises(CellwireError, match=r"no signal 'cells\.lots'.*cells\.lost"):
        pack.record("cells.lots")
    with pytest.raises(CellwireError, match=r"other\.json"):
        pack.load_state(tmp_path / "other.json")


def test_the_demo_drives_charges_and_balances():
    day = Simulation("pack_demo").run()
    truth = day["true_cell_soc"]
    assert (
        truth.min() < 0.04 and truth[-1].min() > 0.97 and np.ptp(truth[-1]) < 0.015 < 0.1 < np.ptp(truth[0])
    )
    assert 2.5 < day["cell_voltage"].min() < day["cell_voltage"].max() < 4.21
    assert day["weakest"][truth[:, 7].argmin()] == 7 and not day["cell_bleed"][:, 7].any()
    assert points(day["cell_soc"], truth).max() < 1.2 and (day["leaking"] == -1).all()
    assert day["soc_display"].max() == 1


@pytest.mark.filterwarnings("ignore:.*was fitted from")
@pytest.mark.parametrize("rate", ["1_0c", "2_75c"])
def test_on_a_measured_string_it_knows_the_weakest_cell_and_the_charge_left(rate, shared):
    log = read_log(shared / f"field-data/leaf/module123-irdischarge-65ah-{rate}.csv", LogOptions(parallel=2))
    found, left = Simulation("pack", "nissan-leaf").run(log), 2 * (log.charge[-1] - log.charge)
    late = left < left[0] / 2
    assert (found["weakest"][late] == 0).all() and points(found["charge_left"][late], left[late]) / 55 < 4.2


@pytest.mark.parametrize("fault", ["late", "gain"])
def test_cells_that_are_read_late_or_a_pack_voltage_that_is_off_cost_little(fault, trip):
    volts, mean = trip.readings["cell_voltage"], trip.readings["voltage"]
    spoilt = (
        {"cell_voltage": np.vstack([volts[:1], volts[:-1]])} if fault == "late" else {"voltage": 1.01 * mean}
    )
    found = Simulation("pack", CELL).run({**trip.readings, **spoilt})
    assert points(found["cell_soc"][120:], trip.cell_soc[120:]).max() < 2


def test_late_cells_are_no_error_of_the_packs_sensor_where_the_load_steps_to_rest(string):
    trip = record(string, np.tile([1.1, 1.1, 0, 0.5, 2, 2], 60))
    volts = trip.readings["cell_voltage"]
    found = Simulation("pack", CELL).run(
        {**trip.readings, "cell_voltage": np.vstack([volts[:1], volts[:-1]])}
    )
    on_time = Simulation("pack", CELL).run(trip.readings)
    assert found["soc"][-1] == pytest.approx(on_time["soc"][-1], abs=0.01)


def test_no_leak_is_found_on_the_plateau_of_lfp():
    assert (Simulation("pack_demo", "a123-26650").run()["leaking"] == -1).all()


def test_the_cell_that_dips_is_the_one_named(trip):
    volts = trip.readings["cell_voltage"][:700].copy()
    volts[600:640, 2] -= 1.3
    readings = {name: values[:700] for name, values in trip.readings.items()}
    found = Simulation("pack", CELL).run({**readings, "cell_voltage": volts, "voltage": volts.mean(axis=1)})
    assert set(found["faulty_sensor"]) == {-1, 2}


def test_the_time_to_empty_is_that_of_a_steady_load(string):
    trip = record(string, np.ones(4000))
    found = Simulation("pack", CELL, {"min_voltage": 3.2}).run(trip.readings)
    end = (trip.cell_voltage.min(axis=1) < 3.2).argmax()
    left = trip.readings["time"][end] - trip.readings["time"][end // 2]
    assert found["time_to_empty"][end // 2] == pytest.approx(left, rel=0.1)
    assert np.isnan(found["time_to_full"]).all()
    assert found["cell_usable_capacity"][end // 2] == pytest.approx(np.full(COUNT, 2.05), abs=0.15)


def test_the_time_to_full_on_a_measured_charge(shared):
    log = next(day for day in find_days(shared, "panasonic-18650pf", "test") if day.ambient == 25).load()
    found = Simulation("pack", "panasonic-18650pf").run(log)
    half = int(np.argmax((log.reference > 0.5) & (np.arange(len(log)) > np.argmax(log.reference < 0.3))))
    end = half + np.argmax(log.current[half:] > -0.05 * 2.9)
    assert found["time_to_full"][half] == pytest.approx(log.time[end] - log.time[half], rel=0.15)


@pytest.mark.parametrize("estimator", ["ekf", "coulomb"])
def test_any_estimator_can_take_the_mean_cell(estimator, trip):
    found = Simulation("pack", CELL, {"estimator": estimator, "soc0": 0.75}).run(trip.readings)
    assert points(found["cell_soc"], trip.cell_soc).max() < 3
    assert found["weakest"][-1] == trip.cell_soc[-1].argmin()
