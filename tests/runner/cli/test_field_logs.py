import errno
import signal
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

EKF = ("run", "ekf", "--cell", "samsung-20r")
LINES = ["time,current,voltage\n", *(f"{time},1,3.7\n" for time in range(5))]


@pytest.fixture
def pack(tmp_path):
    """A simulated pack of 2 × 3 cells, parked for a night."""
    rows = np.arange(200)
    current = np.where(rows // 10 % 2, 2.0, 0.5)
    cell = 3.8 - 0.07 * current - rows / 5000
    columns = {"time (s)": 10 * rows + 30_000 * (rows >= 100), "pack_current_A": 3 * current}
    columns |= {"Cell1 (V)": cell + 0.01, "Cell2 (V)": cell - 0.01, "bms_soc": 70 - rows / 6, "PCB Temp": 40}
    pl.DataFrame(columns).write_csv(tmp_path / "pack.csv")
    return tmp_path / "pack.csv"


def test_the_notes_about_reading_take_one_line(cellwire, pack):
    status, out, err = cellwire(*EKF, "--log", pack, "--parallel", "3")
    assert status == 0 and "Against the BMS" in out and len(err.splitlines()) == 1
    for part in ("2 in series and 3 in parallel", "1 gap taken as rest", "BMS's own", "'PCB Temp' may be"):
        assert part in err
    status, out, _ = cellwire("log", f"{pack}@parallel=3,gaps=hold")
    assert "0.5 to 2 A" in out and "(by --gaps)" in out and "it might be 'PCB Temp'" in out


def test_a_diagrams_input_gets_the_cells_by_name(cellwire, pack, tmp_path):
    (tmp_path / "cells.yaml").write_text(
        "format: 1\ninputs: {cell_voltage: {unit: V, size: 2}, min_cell_voltage: V}\n"
        "blocks:\n  all: {type: gain, gain: 1}\n  lowest: {type: gain, gain: 1}\n"
        "wires:\n  - cell_voltage -> all\n  - min_cell_voltage -> lowest\n"
        "outputs: {cells: all, lowest: lowest}\n"
    )
    assert cellwire("run", "cells.yaml", "--log", pack, "--time", ":900", "--out", "out.csv")[0] == 0
    assert pl.read_csv(tmp_path / "out.csv").row(0) == pytest.approx((0, 3.775, 3.755, 3.755))


def test_an_unplugged_device_loses_nothing(cellwire, tmp_path, monkeypatch):
    def device():
        yield from LINES
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(sys, "stdin", device())
    status, _, err = cellwire(*EKF, "--log", "-", "--out", "out.csv", "--save-state", "state.json")
    assert status == 1 and "Cannot read standard input any further: Input/output error" in err
    assert pl.read_csv(tmp_path / "out.csv").height == 5 and (tmp_path / "state.json").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="It sends a POSIX signal.")
def test_ctrl_c_ends_a_run_whose_input_is_silent(tmp_path):
    start = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from cellwire.runner.cli.main import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", start, *EKF, "--log", "-", "--out", str(tmp_path / "out.csv")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        run.stdin.writelines(LINES)
        run.stdin.flush()
        assert all(run.stdout.readline() for _ in LINES)
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(0.3)
        run.send_signal(signal.SIGINT)
        assert run.wait(120) == 130
    assert pl.read_csv(tmp_path / "out.csv").height == 5
