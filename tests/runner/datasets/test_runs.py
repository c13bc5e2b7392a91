import csv

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from scipy.io import loadmat

from cellwire.runner.datasets import find_runs
from cellwire.runner.datasets.download import CHECKSUMS
from cellwire.runner.errors import CellwireError
from cellwire.runner.logs import read_table

pytestmark = pytest.mark.filterwarnings("error")


def run_named(shared, part):
    (run,) = (run for run in find_runs(shared / "data") if part in run.path.name)
    return run


def test_names_give_what_the_catalogue_says(shared):
    with (shared / "data/catalog.csv").open() as file:
        rows = list(csv.DictReader(file))
    expected = {row["file"]: (row["cell"], float(row["ambient_c"].split()[0]), row["role"]) for row in rows}
    runs = find_runs(shared / "data")
    assert {str(r.path.relative_to(shared / "data")): (r.cell, r.ambient, r.role) for r in runs} == expected
    assert set(CHECKSUMS.values()) == {row["sha256"] for row in rows if row["file"].endswith("SOC.xls")}


@pytest.mark.parametrize("cell", ["samsung-20r", "panasonic-18650pf", "lg-hg2", "a123-26650"])
def test_every_run_loads_without_a_doubt(shared, cell):
    for run in find_runs(shared / "data", cell):
        if run.test == "OCV points":
            assert 3.2 < np.nanmin(read_table(run.path).columns[1]) < 3.7
            continue
        log = run.load()
        assert -0.1 < log.reference.min() < log.reference.max() < 1.07, run
        assert np.isfinite(log.temperature).all(), run
        if run.drive_cycle:
            assert np.median(np.diff(log.time)) == pytest.approx(1, abs=0.02), run
            assert np.ptp(log.current[log.time < 150]) > 0.2, run


def test_the_samsung_reference_is_the_cyclers_count_since_full(shared):
    run = run_named(shared, "0C_US06")
    with run.path.open("rb") as file:
        rows = (
            CalamineWorkbook.from_filelike(file)
            .get_sheet_by_index(1, load_merged_cells=False)
            .to_python()[1:]
        )
    step, net = np.array([(row[4], row[9] - row[8]) for row in rows]).T
    expected = 1 - (net - net[step == 4][-1])[np.argmax(step == 7) :] / 2.0
    log = run.load()
    np.testing.assert_allclose(log.reference, expected, atol=1e-5)
    assert set(log.temperature) == {0}


def test_the_hppc_reference_counts_the_discharges_that_the_file_omits(shared):
    run = run_named(shared, "25degC_5Pulse")
    counter = loadmat(run.path, simplify_cells=True)["meas"]["Ah"]
    np.testing.assert_allclose(run.load().reference, 1 + (counter - counter[0]) / 2.9, atol=1e-4)


def test_runs_that_we_do_not_have(tmp_path):
    expected = {
        "x/12_16_2015_SP20-2_45C_US06_50SOC.xls": "US06 from 50% at 45 °C",
        "02_24_2016_SP20-2_0C_DST_50SOC.xls": "DST from 50% at 0 °C",
        "06-23-17_23.35 n20degC_LA92_Pan18650PF.mat": "LA92 at -20 °C",
        "03-21-17_16.27 25degC_NN_Pan18650PF.mat": "NN at 25 °C",
        "03-19-17_14.31 25degC_Cycle_4_Pan18650PF.mat": "mixed 4 at 25 °C",
        "n20degC/611_Mixed8.csv": "mixed 8 at -20 °C",
        "556_UDDS.csv": "UDDS at 40 °C",
        "A002_DYN_02_N15.mat": "dynamic at -15 °C",
    }
    others = ["551_Charge1.csv", "notes.csv", "~$2_24_2016_SP20-2_0C_DST_50SOC.xls", "z/556_UDDS.csv"]
    for name in (*expected, *others):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    runs = find_runs(tmp_path, role="test")
    assert {str(run.path.relative_to(tmp_path)): run.name for run in runs} == expected
    assert not find_runs(tmp_path, role="fit")
    with pytest.raises(CellwireError, match="Did you mean 'lg-hg2'"):
        find_runs(tmp_path, "lg_hg2")
