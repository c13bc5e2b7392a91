"""One pause, met in a file, in a live feed, in a scenario and between two runs."""

import io

import numpy as np
import polars as pl
import pytest

from cellwire.runner import Diagram, LogOptions, Simulation, read_log, stream_samples, write_log
from cellwire.runner.logs.log import with_rows
from cellwire.runner.scenarios.scenario import Conditions
from cellwire.runner.scenarios.stimulus import make_stimulus

CELL, EVENING = "panasonic-18650pf", 151


@pytest.fixture
def night(tmp_path):
    """25 minutes at 2 A and 0 °C, eight hours off, and ten minutes at 0.5 A, in rows of 10 s."""
    time = np.append(np.arange(EVENING), 3030 + np.arange(61)) * 10.0 + 500
    current = np.where(time < 3000, 2.0, 0.5)
    voltage = np.where(time < 3000, 3.85 - time / 8000, 3.8 - (time - 30800) / 40000)
    frame = pl.DataFrame({"time": time, "current": current, "voltage": voltage, "temperature": 0.0})
    for name, part in (("night", frame), ("evening", frame[:EVENING]), ("morning", frame[EVENING:])):
        part.write_csv(tmp_path / f"{name}.csv")
    return tmp_path / "night.csv"


def read(path, **options):
    return read_log(path, LogOptions(sign="discharge-positive", units={"current": "A"}, **options))


def pauses(log):
    rows = np.flatnonzero(log.logged == 0)
    assert not log.current[rows].any() and np.isnan(log.voltage[rows]).all()
    return log.time[rows].tolist()


def test_a_diagram_reads_logged_and_data_without_it_gives_1(night):
    simulation = Simulation(Diagram(inputs=["logged"]).output(on="logged"))
    assert np.flatnonzero(simulation.run(read(night))["on"] == 0).tolist() == [EVENING]
    assert simulation.run(read(night, gaps="hold"))["on"].all()
    assert simulation.run({"time": [0, 1]})["on"].tolist() == [1, 1]
    assert (simulation.step(1e5)["on"], simulation.step(2e5, logged=0)["on"]) == (1, 0)


def test_a_further_signal_keeps_its_value_in_a_pause(night):
    log = read(night, extra={"supply_voltage": "temperature"})
    assert log.extra["supply_voltage"][EVENING] == 0


def test_logged_survives_slices_and_resampling(night):
    log = read(night)
    assert pauses(log) == [30290]
    for first in (1, EVENING - 1, EVENING, EVENING + 1):
        assert log[first:].logged.tolist() == log.logged[first:].tolist()
    assert pauses(log.resample(60)) == [1560, 30240] and pauses(log.resample(2)) == [1502, 30290]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.bdf.csv"])
def test_a_pause_too_short_to_be_seen_is_written_and_read_back(night, name, recwarn):
    pl.read_csv(night).with_columns(pl.col("time") % 30800).write_csv(night)  # The clock restarts.
    log = read(night)
    write_log([with_rows(log, slice(start, start + 100)) for start in (0, 100, 200)], night.with_name(name))
    again = read_log(night.with_name(name))
    assert pauses(again) == pauses(log) == [1505] and len(again) == len(log)


def test_a_live_feed_marks_its_pause_and_any_diagram_takes_that_sample(night, recwarn):
    samples = list(stream_samples(night.read_text().splitlines()))
    assert [sample["time"] for sample in samples if not sample["logged"]] == [30290]
    simulation = Simulation("ekf", CELL)
    soc = [simulation.step(sample.pop("time"), **sample)["soc"] for sample in samples]
    assert soc == pytest.approx(simulation.run(read(night))["soc"])


@pytest.mark.parametrize("split", [EVENING, EVENING + 1, "files"])
def test_a_run_resumed_after_a_cold_night_is_the_unbroken_run(night, split, recwarn):
    log, simulation = read(night), Simulation("recommended", CELL)
    whole = simulation.run(log)
    parts = [read(night.with_stem(name)) for name in ("evening", "morning")]
    first, second = parts if split == "files" else (log[:split], log[split:])
    simulation.run(first)
    resumed = simulation.run(second, resume=True)
    assert len(resumed) == len(second)
    for name in ("soc", "soc_std", "soh"):
        assert resumed[name] == pytest.approx(whole[name][-len(second) :], abs=1e-9)


@pytest.mark.parametrize("live", [(), ("evening",), ("morning",), ("evening", "morning")])
def test_the_command_resumes_files_and_feeds_alike(night, cellwire, monkeypatch, live):
    def run(name, *flags):
        monkeypatch.setattr("sys.stdin", io.StringIO(night.with_stem(name).read_text()))
        log = "-" if name in live else f"{name}.csv"
        status, _, errors = cellwire("run", "recommended", "--cell", CELL, "--log", log, *flags)
        assert status == 0, errors

    run("night", "--out", "whole.csv")
    run("evening", "--save-state", "state.json")
    run("morning", "--resume", "state.json", "--out", "resumed.csv")
    whole, resumed = (pl.read_csv(night.with_stem(name))["soc"].to_list() for name in ("whole", "resumed"))
    assert resumed == pytest.approx(whole[-61:], abs=1e-9)


@pytest.mark.parametrize("sampling", [None, 70.0])
def test_a_scenario_adds_no_fault_while_the_logger_is_off(night, sampling):
    faults = Conditions(current_offset=0.025, current_noise=1e-5, sampling=sampling)
    case = make_stimulus(read(night).with_reference(2.0, 1.0), faults, 0, 2.0, 0)
    off, steps = case.inputs["logged"] == 0, np.diff(case.time, prepend=0)
    assert steps[off].tolist() == [28790] and case.inputs["current"][off].tolist() == [0]
    assert case.inputs["current"] @ steps == pytest.approx(
        2.05 * 1500 + 0.55 * (case.time[-1] - 30290), abs=0.1
    )
