import json
import signal

import numpy as np
import polars as pl
import pytest
import work
from numpy.testing import assert_allclose

from cellwire.runner import CellwireError, CellwireWarning, Diagram, Log, Result, RunFault, Simulation
from cellwire.runner.engine.compiled import kernel
from cellwire.runner.files import tables as writer

pytestmark = pytest.mark.usefixtures("engine")


@pytest.fixture
def counter(alone):
    return alone("coulomb_counter", ["current"], capacity=1)


def test_a_nan_names_the_first_block_and_the_time_even_if_a_comparison_hides_it(write):
    path = write(
        "root.yaml",
        """
        inputs: [x]
        blocks:
          after: {type: gain, gain: 2}
          root: {type: expression, formula: sqrt(x)}
          above: compare
        wires: [x -> root -> after -> above]
        outputs: {y: above}
        """,
    )
    time = np.arange(30_000.0)
    with pytest.raises(
        RunFault, match=r"root.yaml:4: root \(expression\) gave NaN .* at 20001 s.*x = -1"
    ) as caught:
        Simulation(path).run({"time": time, "x": 20_000 - time})
    assert (caught.value.block, caught.value.time, len(caught.value.result)) == ("root", 20_001, 20_001)


def test_a_nan_inside_a_model_names_the_inner_block():
    log = work.simulated_log(20)
    log["current"][12] = np.nan
    with pytest.raises(RunFault, match=r"filter.model.counter .* at 12 s.*current is missing"):
        Simulation(work.filter_diagram("ekf")).run(log)


def test_a_loop_that_grows_is_a_fault():
    diagram = Diagram().add("last", "delay", initial=1).add("grow", "gain", gain=1e100)
    with pytest.raises(RunFault, match=r"grow \(gain\) gave NaN or infinity at 3 s"):
        Simulation(diagram.connect("last -> grow -> last").output(y="last")).run(duration=9)


def test_new_values_need_no_compilation_and_keep_the_state(counter):
    counter.step(0, current=1)
    counter.step(360, current=1)
    compilations = [cached.cache_info().misses for cached in (kernel._native_or_error, kernel._xla)]
    counter.set({"it.capacity": 2})
    assert counter.step(720, current=1)["soc"] == pytest.approx(0.85)
    assert [cached.cache_info().misses for cached in (kernel._native_or_error, kernel._xla)] == compilations


def test_a_change_of_the_states_is_refused_and_loses_nothing():
    simulation = Simulation(work.filter_diagram("ekf"))
    with pytest.raises(CellwireError, match="new simulation"):
        simulation.set({"filter.estimate": ["r0.resistance"]})
    assert simulation.step(0, current=0, voltage=None)["soc"] == work.SOC0


def test_ctrl_c_gives_the_result_so_far(counter):
    def pieces():
        for start in range(0, 1000, 10):
            if start == 30:
                signal.raise_signal(signal.SIGINT)
            yield {"time": np.arange(start, start + 10), "current": 3.6}

    with pytest.warns(CellwireWarning, match="Interrupted at 39 s"):
        result = counter.run(pieces())
    assert result.ending == "interrupted"
    assert_allclose(result["soc"], 1 - np.arange(40) / 1000)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"time": [0, 2, 1], "current": 1}, "backwards at index 2"),
        ({"time": [0, np.nan], "current": 1}, "missing at index 1"),
        ({"time": [0, 1], "current": [1, 2, 3]}, r"shape \(3,\)"),
        ({"time": [0, 1], "amps": 1}, "needs the input 'current'"),
        ({"time": np.array(["2020-01-01"], "datetime64[s]"), "current": 1}, "plain numbers"),
        ({"current": [1]}, "column 'time'"),
        (None, "--log"),
        (3, "Cannot run on"),
    ],
)
def test_bad_data_is_refused(counter, data, message):
    with pytest.raises(CellwireError, match=message):
        counter.run(data)


def test_a_data_frame_runs_and_a_second_run_starts_afresh(counter):
    frame = pl.DataFrame({"time": [0, 360], "current": [1, 1], "note": ["a", "b"]})
    assert [counter.run(frame)["soc"][-1] for _ in range(2)] == pytest.approx([0.9, 0.9])


def test_the_reference_cannot_be_wired_in():
    log = Log(np.arange(3.0), np.ones(3), np.full(3, 3.7), reference=np.full(3, 0.5))
    with pytest.raises(CellwireError, match="kept for the reference"):
        Simulation(Diagram(inputs=["reference"]).output(soc="reference"))
    with pytest.raises(CellwireError, match="needs the input 'soc'"):
        Simulation(Diagram(inputs=["soc"]).output(soc="soc")).run(log)


def test_slices_of_a_log_resume_on_its_own_clock(counter):
    log = Log(np.arange(0.0, 100), np.full(100, 3.6), np.full(100, 3.7))
    counter.run(log[:40])
    assert counter.run(log[40:], resume=True)["soc"][-1] == pytest.approx(1 - 0.099)


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_a_resumed_run_follows_on_at_once_if_the_clock_is_another(counter, start):
    counter.run({"time": [0, 10], "current": 3.6})
    with pytest.warns(CellwireWarning, match="follow on at once"):
        assert counter.run({"time": [start, start + 10], "current": 3.6}, resume=True)["soc"][
            -1
        ] == pytest.approx(0.98)


def test_a_state_for_other_estimates_or_a_damaged_one_is_refused(tmp_path, counter):
    path = tmp_path / "state.json"
    first, second = (Simulation(work.filter_diagram("ekf", (name,))) for name in work.ESTIMATED)
    first.save_state(path)
    for simulation, message in ((second, "its filters estimate"), (counter, "does not fit")):
        with pytest.raises(CellwireError, match=message):
            simulation.load_state(path)
    saved = json.loads(path.read_text())
    for text, message in (("{", "damaged"), (json.dumps({**saved, "format": 2}), "Upgrade")):
        path.write_text(text)
        with pytest.raises(CellwireError, match=message):
            first.load_state(path)


def test_errors_are_in_points_and_skip_a_negative_or_unknown_reference():
    result = Result(
        np.arange(4.0), {"soc": np.array([0.53, 0.36, 0, 0])}, reference=np.array([0.5, 0.4, np.nan, -0.1])
    )
    errors = result.errors()
    assert (errors.rmse, errors.mae, errors.maximum, errors.samples) == pytest.approx((12.5**0.5, 3.5, 4, 2))
    assert result.errors(after=1).rmse == pytest.approx(4)


@pytest.mark.parametrize(
    ("name", "read"), [("out [1].csv", pl.read_csv), ("out [1].parquet", pl.read_parquet)]
)
def test_a_table_written_in_pieces_is_whole_and_leaves_nothing_behind(tmp_path, monkeypatch, name, read):
    monkeypatch.setattr(writer, "_VALUES_PER_PART", 10)
    frame = pl.DataFrame({"time": np.arange(100.0), "soc": np.random.default_rng(0).random(100)})
    with writer.result_file(tmp_path / name) as append:
        for piece in frame.iter_slices(7):
            append(piece)
    assert read(tmp_path / name, glob=False).equals(frame)
    assert [path.name for path in tmp_path.iterdir()] == [name]
