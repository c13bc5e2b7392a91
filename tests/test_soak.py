"""A week of benchmarks/soak.py: PyBaMM's NMC cell, read through faulty sensors.

A fit takes too long for a test, so the cell is a copy of the build/soak/nmc.yaml that the benchmark fits.
"""

from pathlib import Path

import numpy as np
import pytest
import soak
from soak_plant import CHEMISTRIES, DAY
from soak_sensors import read, with_faults
from soak_use import commute

CELL = Path(__file__).parent / "fixtures" / "pybamm_nmc.yaml"


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
def test_recommended_is_close_and_honest_on_a_plant_that_is_not_its_own_model():
    rated, two_days = CHEMISTRIES["nmc"].rated, commute("nmc", age=0.0, temperature=20.0, seed=0)
    exact = {name: np.tile(values, 4) for name, values in two_days.items()}
    log = with_faults(read(exact, rated, offset=0.01, swing=100 * DAY), rated, np.random.default_rng(0))
    record = soak.soak("recommended", CELL, [log])
    assert record.failure is None
    assert record.rmse < 0.008
    assert record.mean("inside") > 0.92 and record.mean("std") < 0.005
    assert record.mean("mismatch") < 0.01 and abs(record.capacity_error) < 0.015
