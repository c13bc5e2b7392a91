"""A simulated cell whose values are known, written without any of Cellwire's blocks."""

import numpy as np
import pytest
from scipy.signal import lfilter

from cellwire.runner import Cell, Log, load_diagram
from cellwire.runner.fit.data.survey import survey
from cellwire.runner.fit.dynamics.model import model_of


class KnownCell:
    capacity = 2.0
    r0, r1, tau1, r2, tau2 = 0.05, 0.02, 9.0, 0.03, 110.0

    def ocv(self, soc):
        return 3.45 + 0.5 * soc + 0.24 * soc**3 - 0.3 * np.exp(-14 * soc)

    def log(self, current, *, dt=1.0, start=1.0, noise=0.0, scale=1.0, extra_drop=0.0, **fields):
        current = np.concatenate([[0.0], current])
        soc = start - np.cumsum(current) * dt / 3600 / self.capacity
        drop = self.r0 * current
        for resistance, tau in ((self.r1, self.tau1), (self.r2, self.tau2)):
            kept = np.exp(-dt / tau)
            drop = drop + lfilter([resistance * (1 - kept)], [1, -kept], current)
        voltage = (
            self.ocv(soc) - scale * drop - extra_drop + np.random.default_rng(1).normal(0, noise, len(soc))
        )
        return Log(np.arange(len(soc)) * dt, current, voltage, **fields)

    def drive(self, seed=0, seconds=6000):
        """Steps of random height and length, with some idling, that take out about 95%."""
        random = np.random.default_rng(seed)
        levels = random.uniform(-1.5, 4.5, 400) * (random.random(400) > 0.25)
        current = np.repeat(levels, random.choice([3, 8, 20, 60, 150], 400, p=[0.3, 0.3, 0.25, 0.1, 0.05]))
        return current[:seconds] * 0.95 * 3600 * self.capacity / current[:6000].sum()

    def pulses(self):
        return np.tile(np.repeat([4.0, 0.0, 2.0, 0.0], [20, 900, 300, 1500]), 10)


@pytest.fixture(scope="session")
def known():
    return KnownCell()


@pytest.fixture(scope="session")
def two_rc():
    """parts/two_rc as the fit sees it, for some experiments on a cell of 2 Ah."""

    def model(experiments):
        seen = survey(experiments, 2.0)
        return model_of(load_diagram("parts/two_rc"), Cell("it", seen.first_values()), seen, experiments, {})

    return model
