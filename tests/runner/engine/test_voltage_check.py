import numpy as np
import pytest

from cellwire.runner import CellwireError, Log, Simulation, load_cell, log_from_columns

TIME = np.arange(50.0)


def columns(voltage):
    return {
        "time": TIME,
        "current": np.ones(50),
        "voltage": np.broadcast_to(voltage, 50),
        "temperature": 25.0,
    }


@pytest.fixture(scope="module")
def ekf():
    return Simulation("ekf", "samsung-20r")


@pytest.mark.parametrize("voltage", [450, 22.4, 7.4, 3700, 0.62])
def test_a_usual_voltage_that_the_cell_cannot_have_is_refused(ekf, tmp_path, voltage, recwarn):
    rows = "".join(f"{time},1,{voltage}\n" for time in TIME)
    (tmp_path / "log.csv").write_text("time,current,voltage (V)\n" + rows)
    files = [tmp_path / "log.csv"] * (voltage != 3700)  # A file's millivolts are recognised.
    for data in (columns(voltage), Log(TIME, np.ones(50), np.full(50, voltage)), *files):
        with pytest.raises(CellwireError, match=f"usually {voltage:g} V, but samsung-20r rests .* --series"):
            ekf.run(data)
    ekf.reset()
    with pytest.raises(CellwireError, match="--series"):
        for time in range(3):
            ekf.step(time, current=1, voltage=voltage, temperature=25)


def test_bad_samples_are_not_usual(ekf):
    voltage = np.where(TIME % 5, 3.7, 65.535)
    assert len(ekf.run(columns(np.where(TIME > 20, 0, voltage)))) == 50
    ekf.reset()
    for time, reading in zip(TIME, voltage, strict=True):
        ekf.step(time, current=1, voltage=reading, temperature=25)


def test_with_its_series_count_a_pack_runs_as_its_mean_cell(ekf):
    pack = log_from_columns(columns(96 * 3.7), series=96)
    np.testing.assert_allclose(ekf.run(pack)["soc"], ekf.run(columns(3.7))["soc"])
    with pytest.raises(CellwireError, match="--series"):
        ekf.run(log_from_columns(columns(3.7), series=6))


def test_a_cell_file_of_the_whole_string_still_gets_the_strings_voltage():
    cell = load_cell("samsung-20r")
    string = Simulation("ekf", cell.replace({"ocv": cell.values["ocv"] * 6}))
    log = log_from_columns(columns(6 * 3.7) | {"cell_voltage": np.full((50, 6), 3.7)})
    assert log.series == 6
    np.testing.assert_allclose(string.run(log)["soc"], string.run(columns(6 * 3.7))["soc"])


def test_a_diagram_may_scale_the_voltage_itself(tmp_path):
    (tmp_path / "own.yaml").write_text(
        "format: 1\ninputs: {voltage: V}\nblocks:\n  share: {type: gain, gain: 0.01}\n"
        "wires:\n  - voltage -> share\noutputs: {cell: share}\n"
    )
    assert Simulation(tmp_path / "own.yaml", "samsung-20r").run(columns(370))["cell"][0] == pytest.approx(3.7)
