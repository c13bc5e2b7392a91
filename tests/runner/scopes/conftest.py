import time

import numpy as np
import pytest

from cellwire.runner import Log

SCALED = """\
format: 1
title: A scaled counter
parameters: {soc0: 1.0}
inputs: [current]
blocks:
  scale: {type: gain, gain: 1, unit: A}
  counter: {type: coulomb_counter, capacity: 1, soc0: $soc0}
  smooth:
    diagram:
      title: Smoothing
      inputs: [current]
      blocks: {twice: {type: gain, gain: 2}, lag: {type: low_pass, time_constant: 10}}
      wires: [current -> twice -> lag]
      outputs: {output: lag.output}
wires:
  - current -> scale -> counter.current, smooth.current
outputs: {soc: counter.soc, smoothed: smooth.output}
scopes:
  - {title: State of charge, signals: [soc, reference]}
"""


@pytest.fixture
def diagram_file(tmp_path):
    """Its SOC is 1 − gain · t / 3600 on ``log``."""
    path = tmp_path / "scaled.yaml"
    path.write_text(SCALED)
    return path


@pytest.fixture
def log():
    """Half an hour at 1 A."""
    seconds = np.arange(1801.0)
    return Log(seconds, np.ones(1801), np.full(1801, 3.7), reference=1 - seconds / 3600, source="steady.csv")


@pytest.fixture
def wait():
    """Wait for a condition. The limit only keeps a failure from hanging."""

    def until(condition, meanwhile=lambda: None):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "the condition never came true"
            meanwhile()
            time.sleep(0.005)

    return until
