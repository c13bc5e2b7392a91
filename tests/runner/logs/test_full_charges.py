"""Where a cell of any chemistry is full. The logs are simulated."""

import numpy as np
import pytest

from cellwire.runner import CellwireError, Log, LogOptions, read_log
from cellwire.runner.logs import write_log


def charge_to(top, *, depth=0.9, end_current=0.05, noise=0.0):
    """A cell of 1 Ah: a charge at 1 A that tapers at the top voltage, and then a discharge of 0.1 Ah."""
    rows = round(depth * 3600)
    current = np.concatenate([np.full(rows, -1.0), -np.geomspace(1, end_current, 600), np.full(360, 1.0)])
    voltage = np.concatenate(
        [np.linspace(top - depth, top, rows), [top] * 600, np.linspace(top - 0.1, top - 0.2, 360)]
    )
    current += np.random.default_rng(0).normal(0, noise, len(current))
    return Log(np.arange(len(current), dtype=float), current, voltage)


@pytest.mark.parametrize(("top", "depth", "noise"), [(4.1, 0.3, 0.0), (2.7, 0.9, 0.0), (3.95, 0.9, 0.01)])
def test_a_taper_at_the_logs_own_top_voltage_is_full(top, depth, noise):
    log = charge_to(top, depth=depth, noise=noise).with_reference(1.0)
    assert log.reference[-1] == pytest.approx(0.9, abs=0.002)


@pytest.mark.parametrize(
    ("log", "stated"),
    [
        (charge_to(3.85, depth=0.3), {"full_voltage": 3.85}),
        (charge_to(4.2, end_current=0.2), {"end_current": 0.2}),
    ],
)
def test_a_doubtful_charge_is_full_only_if_that_is_stated(log, stated, tmp_path):
    write_log(log, tmp_path / "log.csv")
    assert read_log(tmp_path / "log.csv", capacity=1.0).reference is None
    found = read_log(tmp_path / "log.csv", LogOptions(**stated), capacity=1.0)
    assert found.closed(1.0).reference[-1] == pytest.approx(0.9, abs=0.002)


def test_a_taper_below_the_stated_voltage_is_not_full(tmp_path):
    write_log(charge_to(4.1), tmp_path / "log.csv")
    assert read_log(tmp_path / "log.csv", LogOptions(full_voltage=4.2), capacity=1.0).reference is None


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"end_current": -0.1}, "positive number of amperes"),
        ({"full_voltage": 3, "cut_off": 4}, "must be below"),
    ],
)
def test_impossible_limits_are_refused(stated, message):
    with pytest.raises(CellwireError, match=message):
        LogOptions(**stated)
