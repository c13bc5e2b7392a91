import numpy as np
import pytest


@pytest.fixture
def project(write, tmp_path, monkeypatch):
    """A working folder with a cell of 2 Ah, and logs in which cell N gives N amperes for six minutes."""
    write("cell.yaml", "capacity: 2\nocv: {soc: [0, 1], values: [3.2, 4.2]}\nr0: 0.05\n")
    for amperes in (1, 2, 3):
        time = np.arange(361)
        rows = (f"{t},{amperes},{4 - amperes * (0.05 + t / 7200):.6f},25" for t in time)
        write(f"logs/cell{amperes}.csv", "time,current,voltage,temperature\n" + "\n".join(rows) + "\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path
