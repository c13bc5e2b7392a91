import numpy as np
import polars as pl
import pytest
import typer
from matplotlib.image import imread
from typer.testing import CliRunner

from cellwire.runner.cli.commands.log import command
from cellwire.runner.errors import CellwireError
from cellwire.runner.logs import Log
from cellwire.runner.logs.output.summary import Summary


def log(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture
def file(tmp_path):
    """An hour in which every other ten minutes draw 1.2 A."""
    rows = [(minute, minute // 10, minute // 10 % 2) for minute in range(61)]
    path = tmp_path / "bench.txt"
    path.write_text(
        "Time (min);Step;I (mA);U (mV)\n"
        + "".join(f"{t};{step};{-1200 * on};{3800 - 50 * on}\n" for t, step, on in rows)
    )
    return path


def test_it_says_what_the_log_holds(file):
    output = " ".join(log(file, "--capacity", 2, "--start-soc", 0.9).split())
    for fact in (
        "rows 61",
        "duration 3,600 s",
        "current 0 to 1.2 A",
        "voltage 3.75 to 3.8 V",
        "0.6 Ah out",
        "0.900 at first, 0.600 at last",
        "steps 0, 1, 2, 3, 4, 5, 6",
        "charge is positive in the file",
    ):
        assert fact in output


def test_it_converts_a_part_and_plots_it(file, tmp_path):
    log(
        file,
        "--steps",
        "1:2",
        "--temperature",
        5,
        "--out",
        tmp_path / "out.csv",
        "--plot",
        tmp_path / "out.png",
    )
    frame = pl.read_csv(tmp_path / "out.csv")
    assert frame.columns == ["time", "current", "voltage", "temperature"]
    assert frame["time"].to_list() == list(range(0, 1200, 60))
    assert frame["current"].to_list() == [1.2] * 10 + [0] * 10
    assert np.ptp(imread(tmp_path / "out.png")[..., :3], axis=2).max() > 0.5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--unit", "current=V"], "not a unit of current"),
        (["--unit", "curent=mA"], "Did you mean 'current'"),
        (["--column", "voltage"], "as in --column current=I_batt"),
        (["--column", "voltage=Volts"], "no column 'Volts'"),
        (["--time", "9000:"], "no rows in that range"),
        (["--time", "soon"], "Write --time in seconds"),
        (["--steps", "40"], "no rows in those steps"),
        (["--sign", "plus"], "discharge-positive or charge-positive"),
        (["--start-soc", "80"], "For 80%, give 0.8"),
        (["--start-soc", "0.8"], "needs --capacity"),
        (["--capacity", "0"], "positive number of Ah"),
        (["--resample", "1e-9"], "Choose a longer period"),
        (["--sheet", "Data"], "has no sheets"),
    ],
)
def test_a_mistake_is_explained_and_keeps_the_old_output(file, tmp_path, flags, message):
    out = tmp_path / "out.csv"
    out.write_text("old")
    with pytest.raises(CellwireError, match=message):
        log(file, "--out", out, *flags)
    assert out.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_the_outline_of_a_long_log_keeps_its_peaks():
    summary, current = Summary(), np.random.default_rng(0).normal(size=300_000)
    for rows in np.split(np.arange(300_000), 3):
        summary.add(Log(rows, current[rows], current[rows]))
    time, outline = summary.outlines["current"]
    assert len(time) < 20_000
    assert (outline.min(), outline.max()) == (current.min(), current.max())
    np.testing.assert_array_equal(outline, current[time.astype(int)])
