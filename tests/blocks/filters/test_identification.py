"""On-line identification of a circuit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import bilinear, lfilter

from cellwire.runner import CellwireWarning, Simulation


@pytest.mark.parametrize("step", [0.5, 2.0])
def test_rls_finds_the_circuit_at_any_stated_step_and_keeps_it_through_a_rest(step, write):
    cell = write(
        "cell.yaml",
        "format: 1\ncapacity: 2\nocv: {soc: [0, 1], values: [3, 4.2]}\nr0: 0.1\nr1: 0.01\ntau1: 10",
    )
    r0, r1, tau = 0.06, 0.025, 30.0
    current = np.r_[np.repeat(np.random.default_rng(0).normal(size=400), 5), np.zeros(50_000)]
    voltage = 3.7 - lfilter(*bilinear([r0 * tau, r0 + r1], [tau, 1], 1 / step), current)
    log = {"time": step * np.arange(len(current)), "current": current, "voltage": voltage}
    result = Simulation("parts/rls_circuit", cell, {"interval": step}, record=["circuit.c1"]).run(log)
    for row in (1999, -1):
        found = [result[name][row] for name in ("r0", "r1", "tau1", "circuit.c1", "ocv")]
        assert_allclose(found, [r0, r1, tau, tau / r1, 3.7], rtol=2e-3)
    with pytest.warns(CellwireWarning, match="most samples were not 1 s apart"):
        assert (Simulation("parts/rls_circuit", cell).run(log)["r0"] == 0.1).all()
