"""Li et al. 2020."""

from __future__ import annotations

import dataclasses
import warnings

import numpy as np

from cellwire.runner import CellwireWarning, Log, Simulation, with_usable_reference
from cellwire.runner.datasets import Run

from .data import LG, PANASONIC, SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

PARTS = {"EKF": "filter.soc", "network": "smoothed.estimate", "fusion": "soc"}
PAPER = [["Paper, changing conditions", 1.07, 0.77, 0.43], ["Paper, 0 °C", 0.77, 0.62, 0.60]]
PAPER += [["Paper, 10 °C", 0.66, 0.58, 0.42], ["Paper, 20 °C", 1.55, 0.77, 0.49]]
CELLS = {LG: "LG", PANASONIC: "Panasonic", SAMSUNG: "Samsung"}
HEADER = ["Run", *PARTS, "`soc_usable`"]
SETTLE = 60.0


def make_page(data: Data) -> Page:
    page = Page(
        "ekf_bp_fusion", "An EKF corrected by a network, on usable capacity: `ekf_bp_fusion`", list(CELLS)
    )
    page.say("""
        Li et al. 2020, "A Novel Fusion Model for Battery Online State of Charge (SOC) Estimation". The usable
        capacity is a map over temperature and rate. An EKF and a smoothed network both estimate SOC, and
        their filtered difference is taken from the EKF. The paper's 16 Ah LFP cell is not public, so **our
        figures come from other cells**.
        """)
    page.drawing("ekf_bp_fusion")
    page.departures(
        {
            "The filters count against the rated capacity, and `soc_usable` is worked out last": "When a "
            "cold, empty cell warms up, its usable capacity grows with no charge flowing. A count against it "
            "is then out of step with the voltage",
            "The map is read at the temperature of the last rest": "It is measured by the chamber's "
            "temperature, and a cell at 2C is up to 8 °C warmer",
            "The network is also given two means of the current, and has two hidden layers": "One voltage "
            "and current fit many SOCs, depending on the load before",
            "The EKF is `ekf`, with R and C over SOC and temperature": "The cell file has no tables over "
            "rate",
        }
    )
    simulations = {cell: Simulation("ekf_bp_fusion", cell, record=PARTS.values()) for cell in CELLS}

    def scored(runs: list[Run]) -> tuple[list[list[object]], list[Panel]]:
        rows, panels = zip(*(_score(simulations[item.cell], item) for item in runs), strict=True)
        return list(rows), list(panels)

    def steady(role: str) -> list[Run]:
        return [item for item in data.runs(LG, role, drive_cycles=False) if "discharge" in item.test]

    (taught, _), (held_out, panels) = scored(steady("fit")), scored(steady("test"))
    page.say(f"""
        ## Constant rates

        Each discharge is scored from {SETTLE:g} s after a first guess of 50% until the cut-off. The first
        three columns are against the cycler's count, as a part of the rated capacity. The last is the paper's
        SOC, against the part of what the run delivered that was still to come, so it includes the map's
        error. All of the paper's figures are of that kind, and it does not say that any run was held out.

        These runs made the map, the cell and the network. {_verdict(taught)} The logs have a row a minute, so
        at 2C in the cold the cell has warmed before the first row, and the map promises too much.
        """)
    page.table(HEADER, [*([*row, ""] for row in PAPER[1:]), *taught])
    page.say(f"""
        These were held out. Between 0.5C and 2C, the network knows only discharges that were simulated with
        the cell's model. {_verdict(held_out)}
        """)
    page.table(HEADER, held_out)
    page.plot("held_out", "Held-out discharges at 1C", panels, reach=10)

    drives = data.runs(LG, "test") + data.runs(PANASONIC, "test") + data.runs(SAMSUNG, "test", test="US06")
    rows, _ = scored(drives)
    page.say(f"""
        ## Held-out drives

        {_verdict(rows)} **The paper's claim that the fusion is the best of the three does not hold here.**
        Its filter takes any lasting difference to be the EKF's error, so the result is no better than the
        network.

        The last column is against the paper's count backwards from the cut-off (`with_usable_reference`). A
        drive ends when one pulse reaches the cut-off, or at a set depth, long before a steady load would. **A
        map from steady rates cannot foresee that**, so do not take `soc_usable` for the range that is left.
        """)
    page.table(HEADER, [[*PAPER[0], ""], *rows])
    return page


def _score(simulation: Simulation, item: Run) -> tuple[list[object], Panel]:
    log, name = load(item), f"{CELLS[item.cell]} {item.name}"
    if item.drive_cycle:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CellwireWarning)  # The page says where such a count goes wrong.
            usable = with_usable_reference(log, item.cell).reference
    else:
        log = log[: np.flatnonzero(log.current > log.current.max() / 2)[-1] + 1]
        usable = (log.reference - log.reference[-1]) / (1 - log.reference[-1])
    result = run(simulation, log)
    estimates = {label: result[signal] for label, signal in PARTS.items()}
    errors = [rmse(values, _settled(log, log.reference)) for values in estimates.values()]
    return [name, *errors, rmse(result["soc_usable"], _settled(log, usable))], Panel(name, log, estimates)


def _settled(log: Log, reference: np.ndarray) -> Log:
    return dataclasses.replace(log, reference=np.where(log.time >= SETTLE, reference, np.nan))


def _verdict(rows: list[list[object]]) -> str:
    ekf, network, fusion = np.array([row[1:4] for row in rows]).T
    return (
        f"The fusion beats the EKF in {wins(fusion, ekf)} runs, and the network in {wins(fusion, network)}."
    )
