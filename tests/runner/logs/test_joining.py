"""Several files as one record, and several records in one file."""

import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.io import savemat

from cellwire.runner import CellwireError, LogOptions, Simulation, load_cell, read_log, stream_samples
from cellwire.runner.datasets import open_log, open_log_blocks, open_record, opening
from cellwire.runner.datasets.opening import find_record

CELL = ("--cell", "samsung-20r")
#: Two drives of 100 rows, from 22:00 and from 06:00 on the next day.
SECONDS = np.append(np.arange(100), 2880 + np.arange(100)) * 10.0
CURRENT = 1.0 + np.arange(200) // 5 % 2
VOLTAGE = (4.1 - np.cumsum(CURRENT) / 1000 - 0.05 * CURRENT).round(5)
AH = (CURRENT[1:] * 10).sum() / 3600


@pytest.fixture(params=["dates", "dates beside a clock"])
def save(request, tmp_path):
    def save_rows(name, first, stop, form=request.param, higher=0.0):
        time = SECONDS[first:stop]
        dates = [str(datetime(2025, 1, 20, 22) + timedelta(seconds=second)) for second in time]
        clocks = {
            "dates": {"Time": dates},
            "dates beside a clock": {"Test_Time(s)": time - time[0] + 30, "Date_Time": dates},
            "days": {"Time (d)": (days := 45677 + (22 * 3600 + time) / 86400)},
            "days beside a clock": {"Test_Time(s)": time - time[0], "Date_Time": days},
            "seconds": {"Time (s)": time},
        }
        readings = {"Current (A)": CURRENT[first:stop], "Voltage (V)": VOLTAGE[first:stop] + higher}
        frame, path = pl.DataFrame(clocks[form] | readings), tmp_path / name
        path.parent.mkdir(exist_ok=True)
        (frame.write_csv if path.suffix == ".csv" else frame.write_parquet)(path)
        return path

    return save_rows


def check(log):
    assert log.time.tolist() == [*SECONDS[:100], 28790, *SECONDS[100:]]
    assert np.flatnonzero(log.logged == 0).tolist() == [100] and np.isnan(log.voltage[100])
    assert log.current.tolist() == pytest.approx([*CURRENT[:100], 0, *CURRENT[100:]])
    assert log.charge[-1] == pytest.approx(AH)


def test_files_in_any_order_give_what_the_one_file_gives(save):
    files = [save("a.csv", 100, 200), save("b.csv", 40, 100), save("c.parquet", 0, 40)]
    check(read_log(save("whole.csv", 0, 200), LogOptions(gaps="rest")))
    check(log := open_record(files))
    assert log.fingerprints == {log.fingerprint, *(read_log(file).fingerprint for file in files)}


@pytest.mark.parametrize("rows", [(0, 100), (0, 60), (20, 70), (150, 200)])
def test_rows_that_are_there_twice_are_read_once(save, rows):
    log = open_record([save("again.parquet", *rows), save("a.csv", 100, 200), save("b.csv", 0, 100)])
    check(log)
    assert "again.parquet" in log.notes[-1] and log.notes[-1].endswith("read once.")


@pytest.mark.parametrize("form", [(), ("seconds",)])
def test_overlapping_files_count_their_charge_once(save, form):
    check(open_record([save(f"{rows[0]}.csv", *rows, *form) for rows in ((0, 60), (30, 100), (100, 200))]))


def test_a_copy_that_has_lost_its_dates_is_read_once(save):
    check(open_record([save("copy.csv", 0, 100, "seconds"), save("a.csv", 100, 200), save("b.csv", 0, 100)]))


@pytest.mark.parametrize("form", ["days", "days beside a clock"])
def test_a_spreadsheets_days_are_dates_like_any_other(save, form):
    log = open_record([save("a.csv", 100, 200, form), save("b.csv", 0, 100)])
    assert log.duration == pytest.approx(SECONDS[-1]) and log.charge[-1] == pytest.approx(AH)


def test_two_cells_at_one_time_are_refused(save, recwarn):
    with pytest.raises(CellwireError, match="overlap, and their rows differ"):
        open_record([save("a.csv", 0, 200), save("b.csv", 20, 100, higher=0.01)])


def test_a_long_record_comes_in_chunks(save, monkeypatch):
    record = find_record([save("a.csv", 100, 200), save("b.csv", 0, 100)])
    monkeypatch.setattr(opening, "_ROWS_HELD", 0)
    chunks = list(open_log_blocks(record, LogOptions(start_soc=0.9), capacity=2.0))
    assert [len(chunk) for chunk in chunks] == [100, 101] and chunks[1].logged[:2].tolist() == [0, 1]
    assert chunks[1].reference[-1] == pytest.approx(0.9 - AH / 2)


def test_a_run_resumes_over_midnight_by_its_dates(save):
    evening, morning = save("a.csv", 0, 100, "dates"), save("b.csv", 100, 200, "dates")
    simulation = Simulation("recommended", "samsung-20r")
    whole = simulation.run(open_record([evening, morning]))
    simulation.run(evening)
    assert simulation.run(morning, resume=True)["soc"] == pytest.approx(whole["soc"][101:], abs=1e-9)


@pytest.mark.parametrize("join", [["day"], ["day/a.csv", "day/c.csv", "day/b.csv"]])
def test_run_and_log_take_a_record(save, cellwire, join):
    save("day/a.csv", 100, 200), save("day/b.csv", 0, 100), save("day/c.csv", 0, 100)
    assert "read once" in cellwire("log", "--join", *join, "--out", "day.csv")[1]
    check(read_log("day.csv"))
    status, out, errors = cellwire(
        "run", "coulomb", *CELL, "--set", "soc0=1", "--join", *join, "--out", "s.csv"
    )
    assert status == 0 and "read once" in out + errors
    assert pl.read_csv("s.csv")["soc"][-1] == pytest.approx(1 - AH / load_cell("samsung-20r").capacity)
    for command in (["log"], ["run", "coulomb", *CELL]):
        assert cellwire(*command, "--join", *join, "--out", "day/b.csv")[0]
    assert len(read_log("day/b.csv")) == 100


@pytest.mark.parametrize("save", ["dates"], indirect=True)
def test_tune_and_export_take_a_record(save, cellwire, tmp_path):
    files = save("day/a.csv", 100, 200), save("day/b.csv", 0, 100)
    out = cellwire("export", "coulomb", *CELL, "--out", "c", "--verify", "--join", "day")[1]
    assert "Replayed 201 samples" in out
    flags = "--join", "day@start-soc=0.9", "--scenario", "clean", "--no-gradients", "--workers", 1
    assert (
        cellwire("tune", "coulomb", *CELL, "--parameter", "counter.capacity", *flags, "--out", "t.yaml")[0]
        == 0
    )
    assert all(read_log(file).fingerprint in (tmp_path / "t.yaml").read_text() for file in files)


@pytest.fixture
def records(tmp_path):
    def record(load):
        current = load * CURRENT[:100]
        voltage = 4.15 - np.cumsum(current) / 800 - 0.08 * current
        return {"time": SECONDS[:100], "current": current, "voltage": voltage}

    savemat(tmp_path / "f.mat", {"a": record(1.0), "b": record(1.5), "c": record(2.0)})
    return [f"f.mat@sheet={name}" for name in "abc"]


def test_fit_tells_the_records_of_one_file_apart(records, cellwire):
    flags = "--capacity", 2, "--start-soc", 1, "--out", "cell.yaml"
    status, out, errors = cellwire("fit", *records[:2], "--validate", records[2], *flags)
    assert status == 0 and all(name in out for name in records), errors
    assert [source["file"] for source in load_cell("cell.yaml").written["sources"]] == records[:2]


def test_compare_and_sweep_name_the_records_of_one_file(records, cellwire):
    logs = [word for name in records for word in ("--log", name)]
    flags = *CELL, *logs, "--start-soc", 1, "--workers", 1
    cellwire("compare", "coulomb", *flags, "--scenario", "clean", "--out", "compared.csv")
    cellwire("sweep", "coulomb", *flags, "--out", "swept.csv")
    for table in ("compared.csv", "swept.csv"):
        assert sorted(set(pl.read_csv(table)["log"])) == records
    assert open_log(records[0], LogOptions(sheet="b")).name == records[0]


def test_a_refusal_for_size_names_the_limit(tmp_path):
    lines = [json.dumps({"time": t, "current": 1, "voltage": 3.7, "cells": [4] * 100_000}) for t in range(3)]
    (tmp_path / "wide.jsonl").write_text("\n".join(lines))
    for read in (lambda: read_log(tmp_path / "wide.jsonl"), lambda: next(stream_samples(lines))):
        with pytest.raises(CellwireError, match="over 5,000 values, which is the limit"):
            read()
    with pytest.raises(CellwireError, match="from 1 to 100,000, not 1000000"):
        LogOptions(series=1_000_000)


def test_a_measured_life_is_one_record(shared):
    if not (folder := shared / "life-data").is_dir():
        pytest.skip("needs the measured lives")
    log = open_log(find_record([folder / "calce-cs2" / "CS2_35"]))
    known = pl.read_csv(folder / "capacities.csv").filter(pl.col("cell") == "CS2_35")
    ends = np.flatnonzero((log.current[:-1] > 0.5) & (log.current[1:] < 0.5))
    starts = np.flatnonzero((log.current[:-1] < 0.5) & (log.current[1:] > 0.5))
    for seconds, delivered in known.select("seconds_since_first_row", "delivered_ah").rows():
        end = ends[np.abs(log.time[ends] - seconds).argmin()]
        assert log.charge[end] - log.charge[starts[starts < end][-1]] == pytest.approx(delivered, abs=0.002)
