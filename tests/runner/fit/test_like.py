"""A cell from a data sheet, and a similar cell as the prior of a fit."""

import numpy as np
import pytest

from cellwire.blocks.core.curves import Table, look_up
from cellwire.runner import Cell, CellwireError, Simulation, cell_like, fit_cell, load_cell
from cellwire.runner.files.shipped import shipped_cells

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")


def simulated(cell, current, seconds, soc0=1.0, temperature=25):
    time = np.linspace(0, seconds, 2001)
    data = {"time": time, "current": current * (time > 0), "temperature": temperature}
    return time, Simulation("parts/cell", cell, {"soc0": soc0}).run(data)["voltage"]


def test_the_file_meets_the_data_sheet(cellwire):
    sheet = "--capacity", 50, "--full-voltage", 4.1, "--cut-off", 3.2, "--resistance", 0.002
    status, out, _ = cellwire("fit", "--like", "lg-hg2", *sheet, "--out", "mine.yaml")
    assert status == 0 and "not fitted to any measurement" in out and "mine.png" in out
    time, voltage = simulated("mine.yaml", 10, 6 * 3600)
    assert 4.03 < voltage[0] < 4.1
    assert 10 * time[np.argmax(voltage < 3.2)] / 3600 == pytest.approx(50, rel=0.03)
    _, voltage = simulated("mine.yaml", 25, 10, soc0=0.5)
    assert (voltage[0] - voltage[-1]) / 25 == pytest.approx(0.002, rel=0.15)


@pytest.mark.parametrize("name", shipped_cells())
@pytest.mark.parametrize("higher", [-0.1, 0, 0.15])
def test_every_shipped_cell_scales_to_a_file_that_opens(name, higher, tmp_path):
    other = load_cell(name)
    cell_like(name, 7, full_voltage=other.values["full_voltage"] + higher).save(tmp_path / "mine.yaml")
    full = {"soc": 1.0, "temperature": 25.0}
    found = look_up(load_cell(tmp_path / "mine.yaml").values["ocv"], full)
    assert found == pytest.approx(look_up(other.values["ocv"], full) + higher, abs=0.005)


def test_the_band_holds_a_cell_of_another_type():
    current = np.repeat(np.random.default_rng(0).uniform(-1, 4, 200), 20)
    data = {"time": np.arange(4000.0), "current": current, "temperature": 25}
    truth = Simulation("parts/cell", "samsung-20r", {"soc0": 0.9}).run(data)
    found = Simulation("recommended", cell_like("lg-hg2", 2)).run({**data, "voltage": truth["voltage"]})
    error = np.abs(found["soc"] - truth["soc"])
    assert np.mean(error < 3 * found["soc_std"]) > 0.95 and error.mean() < 0.1


def test_one_warm_log_borrows_the_cold_the_lower_half_and_the_ageing(known):
    """The similar cell has another size and resistance, and a curve that lies 40 mV higher."""
    soc = np.linspace(0, 1, 41)
    by_cold = Table([3.0, 1.0], temperature=[0, 25])
    similar = {"format": 2, "capacity": 4, "ocv": Table(known.ocv(soc) + 0.04, soc=soc), "cut_off_voltage": 3}
    similar |= {"r0": 0.02 * by_cold, "r1": 0.01 * by_cold, "tau1": 9, "r2": 0.01 * by_cold, "tau2": 110}
    similar |= {"ageing.resistance": Table([4, 1], health=[0.6, 1])}
    cell = fit_cell([known.log(known.drive(seconds=3000))], 2, like=Cell("other", similar)).cell
    r0 = look_up(cell.values["r0"], {"soc": 0.8, "temperature": np.array([0, 25])})
    np.testing.assert_allclose(r0, [3 * known.r0, known.r0], rtol=0.1)
    unseen = {"soc": 0.03, "temperature": 25}
    assert look_up(cell.values["ocv"], unseen) == pytest.approx(known.ocv(0.03), abs=0.04)
    assert look_up(cell.values["error_at_rest"], unseen) > 0.06
    assert look_up(cell.values["ageing.resistance"], {"health": 0.6}) == 4


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--like lg-hg2", "rated capacity"),
        ("--like lg-hg3 --capacity 5", "lg-hg2"),
        ("--like lg-hg2 --capacity -5", "positive number of Ah"),
        ("--like lg-hg2 --capacity 5 --full-voltage 3.65 --cut-off 2.5", "closer: a123-18650, a123-26650"),
        ("--like lg-hg2 --capacity 5 --cut-off 4.1", "next to no charge"),
        ("--like lg-hg2 --capacity 5 --resistance 25", "in ohms"),
        ("--like lg-hg2 --capacity 5 --method pulse", "need logs"),
        ("--like lg-hg2 --cell lg-hg2", "one cell"),
        ("--capacity 5 --resistance 0.02", "--like"),
    ],
)
def test_a_wrong_data_sheet_is_refused(cellwire, tmp_path, flags, cause):
    status, _, complaint = cellwire("fit", *flags.split(), "--out", "mine.yaml")
    assert status == 1 and cause in complaint and not list(tmp_path.iterdir())


def test_the_similar_cell_is_not_overwritten(tmp_path, cellwire):
    load_cell("lg-hg2").save(tmp_path / "mine.yaml")
    status, _, complaint = cellwire("fit", "--like", "mine.yaml", "--capacity", 5, "--out", "mine.yaml")
    assert status == 1 and "is an input" in complaint


def test_it_cannot_be_the_prior_of_an_existing_cell(known):
    with pytest.raises(CellwireError, match="not both"):
        fit_cell([known.log(known.drive())], 2, like="lg-hg2", onto="samsung-20r")
