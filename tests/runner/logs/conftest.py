import numpy as np
import pytest


class Pulses:
    """A simulated cell under discharge, rest and charge in turn, and ways to write it to a file."""

    def __init__(self, folder, rows=120):
        self.folder = folder
        self.time = 30.0 * np.arange(rows)
        self.current = np.array([2.0, 0.0, -1.5])[np.arange(rows) // 10 % 3]
        self.charge = np.cumsum(self.current * np.diff(self.time, prepend=0)) / 3600
        self.voltage = (3.8 - 0.04 * self.current - 0.2 * self.charge).round(4)
        self.states = np.array(["Discharge", "Rest", "Charge"])[np.arange(rows) // 10 % 3]

    def text(self, columns=None, separator=","):
        columns = columns or {"time": self.time, "current": self.current, "voltage": self.voltage}
        rows = [columns, *zip(*columns.values(), strict=True)]
        return "".join(separator.join(map(str, row)) + "\n" for row in rows)

    def save(self, content=None, name="log.csv"):
        if not isinstance(content, str | bytes):
            content = self.text(content)
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def check(self, log):
        np.testing.assert_allclose(log.time, self.time, atol=1e-3)
        np.testing.assert_allclose(log.current, self.current, atol=1e-9)
        np.testing.assert_allclose(log.voltage, self.voltage, atol=1e-9)


@pytest.fixture(scope="session")
def new_pulses(tmp_path_factory):
    return lambda rows=120: Pulses(tmp_path_factory.mktemp("log"), rows)


@pytest.fixture
def pulses(new_pulses):
    return new_pulses()
