from datetime import datetime, timedelta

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


class Drive(Pulses):
    """A simulated 2 Ah cell with one RC pair, read every 10 s under 0.5 and 2 A in turn."""

    def __init__(self, folder, rows=120):
        self.folder = folder
        self.simulate(10.0 * np.arange(rows), np.array([0.5, 2.0])[np.arange(rows) // 6 % 2])

    def simulate(self, time, current, ocv=lambda soc: 3.3 + 0.8 * soc):
        self.time, self.current = np.asarray(time, float), np.asarray(current, float)
        steps, polarisation = np.diff(self.time, prepend=self.time[0]), [0.0]
        self.charge = np.cumsum(self.current * steps) / 3600
        for step, amperes in zip(steps, self.current, strict=True):
            polarisation.append(0.02 * amperes + (polarisation[-1] - 0.02 * amperes) * np.exp(-step / 40))
        self.soc = 0.8 - self.charge / 2
        self.voltage = (ocv(self.soc) - 0.05 * self.current - polarisation[1:]).round(4)
        return self

    def columns(self, rows=slice(None), **others):
        """The labelled columns, with others added or, by None, left out."""
        columns = {"time (s)": self.time, "I (A)": self.current, "U (V)": self.voltage} | others
        return {
            name: np.broadcast_to(values, self.time.shape)[rows]
            for name, values in columns.items()
            if values is not None
        }

    def timed(self, header, times, rows=slice(None), **others):
        return self.save(self.columns(rows, **{"time (s)": None, header: times}, **others))

    def dates(self, layout, start="2025-03-14 09:50:00", shift=0):
        first = datetime.fromisoformat(start)
        return [(first + timedelta(seconds=float(t))).strftime(layout) for t in self.time + shift]


@pytest.fixture
def drive(tmp_path):
    return Drive(tmp_path)
