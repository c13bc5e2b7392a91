import numpy as np
import pytest

from cellwire.runner.logs import read_log

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(120)


@pytest.mark.parametrize("row", [12, 11, 15, 35], ids=["at rest", "early", "later", "under load"])
@pytest.mark.parametrize("jump", [0.3, -0.1, -1.0])
@pytest.mark.parametrize("paired", [False, True])
def test_a_counter_that_is_set_moves_no_charge(drive, pulses, row, jump, paired):
    drive.simulate(pulses.time, pulses.current)
    moved = np.diff(1.01 * drive.charge, prepend=0)
    counters = {"Ah": 2 + np.cumsum(moved) + jump * (row <= ROWS)}
    if paired:
        counters = {
            "chgAh": np.cumsum(np.maximum(-moved, 0)),
            "disAh": 2 + np.cumsum(np.maximum(moved, 0)) + jump * (row <= ROWS),
        }
    log = read_log(drive.save(drive.columns(**counters)))
    np.testing.assert_allclose(log.charge, 1.01 * drive.charge, atol=2e-4)


def test_a_counter_covers_a_step_that_the_file_leaves_out(drive, pulses):
    drive.simulate(pulses.time, np.where(ROWS // 10 == 5, 2.0, pulses.current))
    kept = (ROWS < 50) | (ROWS > 70)
    log = read_log(drive.save(drive.columns(kept, Ah=drive.charge, Step=ROWS // 10)))
    np.testing.assert_allclose(log.charge, drive.charge[kept], atol=1e-9)


@pytest.mark.parametrize("kind", ["net", "negative mAh", "pair", "by step", "set"])
def test_a_counter_with_no_current_beside_it_gives_the_current(pulses, kind):
    moved = np.diff(pulses.charge, prepend=0)
    by_step = np.abs(pulses.charge - np.repeat(np.append(0, pulses.charge[9:-1:10]), 10))
    counters = {
        "net": {"Ah": pulses.charge},
        "negative mAh": {"Remaining Capacity (mAh)": 1500 - 1000 * pulses.charge},
        "pair": {
            "Charge Capacity (Ah)": np.cumsum(np.maximum(-moved, 0)),
            "Discharge Capacity (Ah)": np.cumsum(np.maximum(moved, 0)),
        },
        "by step": {"Capacity (Ah)": by_step, "Mode": pulses.states},
        "set": {"Ah": pulses.charge + 0.5 * (ROWS > 44)},
    }[kind]
    pulses.check(read_log(pulses.save({"time (s)": pulses.time, "U (V)": pulses.voltage, **counters})))


def test_a_taper_that_is_logged_seldom_does_not_discredit_the_counter(write):
    # Each cycle has a short discharge, and a charge whose current halves from row to row.
    steps = np.tile([30.0] * 20 + [200.0] * 4, 200)
    current = np.tile([1.0] * 10 + [-1.0] * 10 + [-0.5, -0.25, -0.125, -0.0625], 200)
    counted = np.cumsum(np.where(steps > 30, current / np.log(2), current) * steps) / 3600
    rows = np.column_stack([np.cumsum(steps), current, 3.8 - 0.1 * current, counted])
    lines = ["Time (s),Current (A),Voltage (V),Ah", *(",".join(map(str, row)) for row in rows)]
    assert read_log(write("taper.csv", "\n".join(lines))).charge == pytest.approx(counted - counted[0])
