"""Export every shipped estimator: its agreement with the simulation, and its cost on emulated boards.

    python benchmarks/firmware.py DATA_FOLDER [DIAGRAM ...]

The exit status is 1 if any code is further from the simulation than its limit.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.runner import CellwireError, CellwireWarning, Log, Simulation, find_runs
from cellwire.runner.cli.terminal import print_table
from cellwire.runner.comparison.candidates import shipped_estimators
from cellwire.runner.export import Export, Verification

CELL = "samsung-20r"
HEAVY = ("particle_filter", "gru", "lstm", "sru_ukf")
"""These are not run through the day's 864,000 samples, and on the boards only through the log's first 300."""


def quiet_day() -> dict[str, Any]:
    """A simulated day at 10 Hz, at 4 mA for half of it and then at 15 mA, with 1 mV of noise."""
    time = np.arange(864_000) / 10
    day = {"time": time, "current": np.where(time < 43_200, 0.004, 0.015), "temperature": 25.0}
    voltage = Simulation("parts/two_rc", CELL, {"soc0": 0.8}).run(day)["voltage"]
    return {**day, "voltage": voltage + np.random.default_rng(0).normal(0, 0.001, len(time))}


def points(verification: Verification) -> str:
    remark = " (chance)" if verification.scatter else ""
    return f"{100 * verification.differences['soc']:.5f}{remark}{'' if verification.passed else ' FAILS'}"


def measure(name: str, log: Log, day: Any) -> tuple[list[str], bool]:
    """A row of the table, and whether all is well."""
    double, single = (Export(name, CELL, {"soc0": 0.5}, precision=kind) for kind in ("double", "single"))
    brief = {key: getattr(log, key)[:300] for key in ("time", "current", "voltage", "temperature")}
    boards = [single.verify(brief if name in HEAVY else log, target) for target in ("cortex-m4", "cortex-m0")]
    checks = [double.verify(log), single.verify(log), *([] if name in HEAVY else [single.verify(day)])]
    size = single.footprint()
    m4, m0 = (board.instructions or (0, 0) for board in boards)
    row = [
        f"{checks[0].differences['soc']:.0e}{'' if checks[0].passed else ' FAILS'}",
        points(checks[1]),
        points(checks[2]) if checks[2:] else "",
        f"{size.flash:,}{' USES DOUBLE' * size.uses_double}",
        *(f"{number:,.0f}" for number in (size.ram, single.state_bytes, *m4, m0[0])),
        ", ".join(output for check in (*checks, *boards) for output in check.failed),
    ]
    return row, not row[-1] and not size.uses_double


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="the folder of public runs")
    parser.add_argument("diagrams", nargs="*", help="by default, all shipped estimators")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CellwireWarning)
    runs = find_runs(arguments.data, cell=CELL, role="test")
    log = next(run for run in runs if (run.test, run.ambient, run.start_soc) == ("US06", 25, 0.8)).load()
    day = quiet_day()
    rows, passed = [], True
    for name in arguments.diagrams or shipped_estimators():
        try:
            row, is_well = measure(name, log, day)
            rows.append([name, *row])
        except CellwireError as error:
            is_well = False
            print(f"{name}: {error}", file=sys.stderr)
        passed = passed and is_well
    agreement = ["double (SOC)", "single (points)", "quiet day (points)"]
    cost = ["flash", "RAM", "state", "M4 mean", "M4 worst", "M0 mean"]
    print_table(["diagram", *agreement, *cost, "outputs that fail"], rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
