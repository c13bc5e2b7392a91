"""The health of simulated lives whose capacity is known, and of measured ones."""

import dataclasses
import gc
import weakref
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.io import loadmat, savemat

from cellwire.blocks import Table
from cellwire.runner import (
    Cell,
    CellwireError,
    Log,
    LogOptions,
    assess_fleet,
    assess_health,
    read_log,
    write_log,
)
from cellwire.runner.health import fleet
from cellwire.runner.health import record as reading
from cellwire.runner.health.forecast import forecast
from cellwire.runner.health.outliers import standing_out
from cellwire.runner.logs import log_from_columns
from cellwire.runner.logs.records import averaged

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")

SOC, OCV = np.array([-0.1, 0, 0.08, 0.5, 0.7, 1, 1.1]), np.array([2.0, 2.8, 3.45, 3.7, 3.75, 4.2, 4.35])
R0, STEP, DAY, NEW_YEAR = 0.04, 30.0, 86_400.0, 1_767_225_600.0
LIMITS = {"full_voltage": 4.2, "cut_off_voltage": 2.8 - R0 * 2, "usable_capacity": 2.0}
CELL = Cell(
    "written", {"capacity": 2.0, "ocv": Table(OCV, soc=SOC), "r0": R0, "error_at_rest": 0.004, **LIMITS}
)


def life(capacities, depth=1.0, growth=1.0):
    """A cycle every eight hours: 1C down, an hour's rest, CC-CV at C/2, and a rest."""
    rows, random = [], np.random.default_rng(0)
    for number, capacity in enumerate(capacities):
        ohms = R0 * (1 + (growth - 1) * number / len(capacities))
        count = round(depth * capacity * 1800 / STEP)
        plan = [0.0] * 20 + [depth * capacity * 3600 / (count * STEP)] * count + [0.0] * 120
        soc = 1.0
        for row in range(round(8 * 3600 / STEP)):
            taper = (np.interp(soc, SOC, OCV) - 4.2) / (ohms + 1.5 * STEP / 3600 / capacity)
            current = plan[row] if row < len(plan) else max(taper, -1.0) * (taper < -0.02)
            soc -= current * STEP / 3600 / capacity
            rows.append((current, np.interp(soc, SOC, OCV) - ohms * current))
    current, voltage = np.transpose(rows)
    time, noise = STEP * np.arange(len(rows)), random.normal(0, 3e-4, len(rows))
    return Log(time, current, voltage + noise, np.full(len(rows), 25.0))


FADING = np.linspace(2.0, 1.7, 30)


@pytest.fixture(scope="module")
def deep():
    return life(FADING)


def test_with_no_cell_file_it_counts_cycles_capacity_and_resistance(deep):
    health = assess_health(deep)
    cycles = health.table.drop_nulls("cycle")
    assert cycles["cycle"].to_list() == list(range(1, 31)) and health.cut_off == pytest.approx(
        2.72, abs=0.011
    )
    assert cycles["measured_capacity"][1:].to_numpy() == pytest.approx(FADING[1:], abs=0.008)
    assert cycles["throughput"].to_numpy() == pytest.approx(np.cumsum(FADING), abs=1e-6)
    assert R0 < cycles["step_resistance"].median() < 1.5 * R0  # The OCV moves too, between two rows.
    assert cycles["usable_capacity"].is_null().all() and "With no cell file" in health.limits[0]
    assert assess_health(deep, capacity=2.5).table["equivalent_cycles"][-1] == pytest.approx(
        FADING.sum() / 2.5
    )


def test_the_peak_of_dq_dv_is_the_flat_of_the_ocv_and_shrinks_with_the_capacity(deep):
    first, *_, last = assess_health(deep, capacity=2.0).curves
    assert first.voltage[first.slope.argmax()] == pytest.approx(3.725 + R0, abs=0.01)
    assert [first.slope.max(), last.slope.max()] == pytest.approx([4 * FADING[0], 4 * FADING[-1]], rel=0.05)


def test_from_half_discharges_it_estimates_what_none_of_them_shows():
    health = assess_health(life(FADING, depth=0.55, growth=1.3), CELL)
    table = health.table.drop_nulls("cycle")
    error = table["usable_capacity"].to_numpy() - FADING
    assert abs(error).max() < 0.08 and (abs(error) < 3 * table["usable_capacity_std"].to_numpy()).all()
    assert abs(table["resistance"][-1] - 1.29 * R0) < min(3 * table["resistance_std"][-1], 0.1 * R0)
    assert table["measured_capacity"].is_null().all() and not health.faults
    assert any("No discharge ran from a full charge" in text for text in health.limits)
    by_soc = health.usage[0]
    assert by_soc.hours.sum() == pytest.approx(240, abs=0.1) and not by_soc.hours[:7].any()


def test_files_are_joined_by_their_dates_and_a_second_run_does_not_read_its_own_table(deep, cellwire):
    Path("logs").mkdir()
    for name, part in zip("cab", np.array_split(np.arange(len(deep)), 3), strict=True):
        columns = {"time": NEW_YEAR + deep.time, "current": deep.current, "voltage": deep.voltage}
        pl.DataFrame(columns)[part].write_csv(f"logs/{name}.csv")
    CELL.save("cell.yaml")
    for _ in range(2):
        status, out, _ = cellwire(
            "health", "logs", "--cell", "cell.yaml", "--out", "logs/h.csv", "--report", "h.html"
        )
        assert status == 0 and "30 discharges" in out and "reaches 80% between day" in out
    table = pl.read_csv("logs/h.csv", try_parse_dates=True).drop_nulls("cycle")
    assert table["usable_capacity"].to_numpy() == pytest.approx(FADING, abs=0.03)
    assert str(table["date"][0]).startswith("2026-01-01 01:")
    page = Path("h.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4 and "The logs have no temperature" in page and "<script" not in page
    assert cellwire("health", "logs", "--out", "logs/a.csv")[0] and len(pl.read_csv("logs/a.csv")) > 1000


def test_a_long_record_is_averaged_and_keeps_its_charge(deep, monkeypatch):
    monkeypatch.setattr(reading, "_MOST_ROWS", 10_000)
    health = assess_health(deep, capacity=2.0)
    assert any("averaged to 120 s" in text for text in health.limits)
    assert health.table["throughput"][-1] == pytest.approx(FADING.sum()) and health.table["cycle"].max() == 30


def test_a_stuck_sensor_is_told_with_its_days():
    log = life(FADING[:6])
    stuck = np.where((log.time > DAY) & (log.time < 1.3 * DAY), 3.9, log.voltage)
    [text] = assess_health(dataclasses.replace(log, voltage=stuck), CELL).faults
    assert "between days 1.0 and 1.3, the voltage sensor seemed stuck" in text


def test_the_forecast_holds_a_steady_fade_and_a_knee_and_waits_for_fade_to_show():
    time, std = np.linspace(0, 100, 101), np.full(101, 0.005)
    kind, earliest, latest = forecast(time, time, 1 - time / 1000, std)
    assert kind == "expected" and 100 < earliest < 145 and 200 < latest < 300
    assert forecast(time, time, 1 - time / 10_000, std).kind == "unknown"
    kind, earliest, latest = forecast(time, time, 1 - time / 250, std)
    assert kind == "reached" and 45 < earliest < 50 < latest < 55


def test_a_packs_odd_cells_are_named_with_their_figures():
    capacity, ohms, leak = np.full(8, 2.0), np.full(8, R0), np.zeros(8)
    capacity[5], ohms[2], leak[6] = 1.6, 1.5 * R0, 0.01 / DAY
    day = np.r_[np.tile(np.repeat([2.0, 0.0], 6), 30), np.zeros(3600), np.full(360, -1.0), np.zeros(4320)]
    current = np.tile(day, 8)
    time = 10.0 * np.arange(len(current))
    soc = 0.92 - np.cumsum(current)[:, None] / 360 / capacity - time[:, None] * leak
    volts = (
        np.interp(soc, SOC, OCV)
        - current[:, None] * ohms
        + np.random.default_rng(0).normal(0, 1e-3, soc.shape)
    )
    health = assess_health(Log(time, current, volts.mean(axis=1), extra={"cell_voltage": volts}), CELL)
    cells = health.cells
    named = {2: "high resistance", 5: "low capacity", 6: "self-discharge"}
    assert cells["outlier"].to_list() == [named.get(number) for number in range(8)]
    assert cells["usable_capacity"].to_numpy() == pytest.approx(capacity, rel=0.06)
    assert cells["resistance"].to_numpy() == pytest.approx(ohms, rel=0.1)
    assert cells["self_discharge"][6] == pytest.approx(0.3 * 7 / 8, rel=0.3)
    assert "cell 5 (low capacity)" in health.summary()[-2]


def test_a_fleet_is_ranked_past_a_broken_log_and_goes_on_after_an_interruption(cellwire, monkeypatch):
    ends = {"a": 1.9, "b": 1.92, "c": 1.4, "d": 1.88, "e": 1.94}
    for name, capacity in ends.items():
        write_log(life([capacity] * 3), f"{name}.csv")
    Path("broken.csv").write_text("nothing,here\n", encoding="utf-8")
    files, seen, assess = (
        [*(f"{name}.csv" for name in ends), "broken.csv", "absent.csv"],
        [],
        fleet.assess_health,
    )

    def interrupt(done, total):
        if done >= 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assess_fleet(files, capacity=2.0, out="fleet.csv", workers=1, progress=interrupt)
    monkeypatch.setattr(fleet, "assess_health", lambda log, *a, **k: seen.append(log) or assess(log, *a, **k))
    table = assess_fleet(files, capacity=2.0, out="fleet.csv", workers=1).table
    assert len(seen) <= 4 and not Path("fleet.csv.resume").exists()
    assert table["battery"].to_list()[:5] == [f"{name}.csv" for name in "cdabe"]
    assert table["health"][:5].to_list() == pytest.approx([ends[name] / 2 for name in "cdabe"], abs=0.005)
    assert table["outlier"].to_list() == ["low health", *[None] * 6] and table["error"].count() == 2
    status, out, errors = cellwire("health", *files, "--each", "--capacity", 2, "--report", "fleet.html")
    assert status == 0 and "low health" in out and "Failed: broken.csv" in errors
    assert "Could not be assessed" in Path("fleet.html").read_text(encoding="utf-8")


def test_a_spread_that_the_estimates_would_have_anyway_makes_no_outlier():
    values = np.array([1, 1, 1, 1, 0.98])
    assert list(standing_out(values, 0.001)) == [0, 0, 0, 0, -1] and not standing_out(values, 0.01).any()


def test_bad_arguments_are_named(deep):
    with pytest.raises(CellwireError, match="Leave --capacity out"):
        assess_health(deep, CELL, capacity=3.0)
    with pytest.raises(CellwireError, match="spans no time"):
        assess_health(deep[:1])


def test_a_life_of_many_dated_records_is_one_log(tmp_path):
    def part(kind, hour, amperes):
        time = np.arange(0.0, 1801, 10)
        data = {
            "Voltage_measured": 3.7 + amperes * (0.05 + time / 9000),
            "Current_measured": amperes + 0 * time,
            "Time": time,
        }
        return kind, [2009, 2, 13, hour, 0, 0.0], data if amperes else {"Re": 0.05}

    parts = [part("charge", 1, 1.0), part("impedance", 2, 0), part("discharge", 3, -2.0)]
    savemat(
        tmp_path / "B1.mat", {"B1": {"cycle": np.array(parts, [("type", "O"), ("time", "O"), ("data", "O")])}}
    )
    log = read_log(tmp_path / "B1.mat")
    assert (
        log.duration == 2.5 * 3600 and log.charge[-1] == pytest.approx(0.5, abs=0.01) and len(log.gaps) == 1
    )


def test_nasas_own_file_gives_the_capacities_that_it_states(shared):
    path = shared / "life-data/nasa/B0025.mat"
    cycles = loadmat(path, squeeze_me=True)["B0025"]["cycle"].item()
    stated = [float(cycle["data"]["Capacity"]) for cycle in cycles if cycle["type"] == "discharge"]
    table = assess_health(path, log_options=LogOptions(cut_off=2.7)).table
    numbers, found = table.drop_nulls("measured_capacity")["cycle", "measured_capacity"]
    assert len(found) >= 27 and found.to_list() == pytest.approx([stated[n - 1] for n in numbers], abs=0.025)


def test_a_block_that_was_averaged_is_freed_at_once():
    """The command seldom collects garbage, so a year of blocks in reference cycles would take gigabytes."""
    time = np.arange(1000.0)
    log = log_from_columns({"time": time, "current": np.sin(time), "voltage": 3.7 - 0.05 * np.sin(time)})
    alive = weakref.ref(log.voltage)
    gc.disable()
    try:
        log = averaged(log, 10.0)
        assert len(log) < 110 and alive() is None
    finally:
        gc.enable()
