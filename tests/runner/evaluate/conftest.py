import numpy as np
import pytest
from scipy.signal import lfilter

from cellwire.runner import Log
from cellwire.runner.logs import write_log

CELL = """\
format: 1
capacity: 2.0
ocv: {soc: [0, 1], values: [3.2, 4.2]}
r0: 0.05
r1: 0.02
tau1: 10
r2: 0.03
tau2: 100
"""


@pytest.fixture
def cell(write):
    return write("toy.yaml", CELL)


@pytest.fixture(scope="session")
def drive():
    """Makes a simulated log of the toy cell, at 1 s, with its true SOC."""

    def make(rows=1800, soc0=0.8, seed=0, noise=0.0):
        random = np.random.default_rng(seed)
        current = np.repeat(random.uniform(-1, 5, rows // 10), 10)
        passed = np.append(0, current[1:])
        soc = soc0 - np.cumsum(passed) / 7200
        voltage = 3.2 + soc - 0.05 * current + noise * random.standard_normal(rows)
        for resistance, tau in ((0.02, 10), (0.03, 100)):
            voltage -= lfilter([resistance * -np.expm1(-1 / tau)], [1, -np.exp(-1 / tau)], passed)
        return Log(np.arange(rows), current, voltage, np.full(rows, 25.0), soc, source=f"drive{seed}")

    return make


@pytest.fixture
def on_file(cell, drive, tmp_path):
    """The flags that give a command the toy cell and a log of it."""
    write_log(drive(), tmp_path / "drive.csv")
    return ["--cell", cell.name, "--log", "drive.csv", "--start-soc", "0.8"]
