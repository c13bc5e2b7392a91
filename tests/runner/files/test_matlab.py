import numpy as np
import polars as pl
from scipy.io import loadmat

from cellwire.runner import Result
from cellwire.runner.files.tables import write_table


def test_signals_are_columns_and_a_vector_is_a_matrix(tmp_path):
    time, cells = np.arange(5.0), np.arange(60.0).reshape(5, 12)
    signals = {"ekf.soc": np.array([1, np.nan, 3, 4, 5]), "ekf_soc": -time, "cell_soc": cells}
    Result(time, signals).save(tmp_path / "run.mat")
    stored = loadmat(tmp_path / "run.mat")
    np.testing.assert_array_equal(stored["ekf_soc"], signals["ekf.soc"][:, None])
    np.testing.assert_array_equal(stored["ekf_soc_1"], -stored["time"])
    np.testing.assert_array_equal(stored["cell_soc"], cells)


def test_a_table_keeps_its_text_and_gets_valid_names(tmp_path):
    write_table(
        pl.DataFrame({"log": ["é.csv", None], "2nd": [None, 7], "^.*$": [True, False]}), tmp_path / "t.mat"
    )
    stored = loadmat(tmp_path / "t.mat", simplify_cells=True)
    assert stored["log"][0] == "é.csv"
    np.testing.assert_array_equal(stored["x2nd"], [np.nan, 7])
    assert [name for name in stored if not name.startswith("__")] == ["log", "x2nd", "x____"]
