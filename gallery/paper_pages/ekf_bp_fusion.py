"""Li et al. 2020."""

from __future__ import annotations

import warnings

import numpy as np

from cellwire.runner import CellwireWarning, Simulation
from cellwire.runner.cells.usable_reference import with_usable_reference

from .data import LG, PANASONIC, SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

PARTS = {"EKF": "ekf.soc", "network": "smoother.estimate", "fusion": "soc_usable"}
PAPER = [["Paper, changing conditions", 1.07, 0.77, 0.43], ["Paper, 0 °C", 0.77, 0.62, 0.60]]
PAPER += [["Paper, 10 °C", 0.66, 0.58, 0.42], ["Paper, 20 °C", 1.55, 0.77, 0.49]]
CELLS = {LG: "LG", PANASONIC: "Panasonic", SAMSUNG: "Samsung"}


def make_page(data: Data) -> Page:
    page = Page(
        "ekf_bp_fusion", "An EKF corrected by a network, on usable capacity: `ekf_bp_fusion`", list(CELLS)
    )
    page.say("""
        Li et al. 2020, "A Novel Fusion Model for Battery Online State of Charge (SOC) Estimation". The usable
        capacity is a map over temperature and rate. An EKF and a smoothed network both estimate SOC as a part
        of it, and their filtered difference is taken from the EKF. The paper's 16 Ah LFP cell is not public,
        so **our figures come from other cells**.
        """)
    page.drawing("ekf_bp_fusion")
    tests = data.runs(LG, "test", drive_cycles=False) + data.runs(PANASONIC, "test", aged=True)
    tests += data.runs(PANASONIC, "test", ambient=25) + data.runs(SAMSUNG, "test", test="US06")
    record = [*PARTS.values(), "usable.share"]
    simulations = {cell: Simulation("ekf_bp_fusion", cell, record=record) for cell in CELLS}
    usable, rated, panels = [], [], []
    for test in tests:
        log, name = load(test), f"{CELLS[test.cell]} {test.name}"
        result = run(simulations[test.cell], log)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CellwireWarning)  # The table shows where each count starts.
            backwards = with_usable_reference(log, test.cell)
        estimates = {label: result[signal] for label, signal in PARTS.items()}
        start = f"{backwards.reference[0]:.0%} ({log.reference[0]:.0%})"
        usable.append([name, *(rmse(values, backwards) for values in estimates.values()), start])
        rated.append(
            [name, *(rmse(1 - (1 - soc) * result["usable.share"], log) for soc in estimates.values())]
        )
        if test.aged or (test.cell == LG and test.ambient == -10):
            panels.append(Panel(name, backwards, estimates))

    page.say(f"""
        ## Held-out runs, against the paper's reference

        From `soc0=0.5`. The reference is 0 at the cut-off and is counted backwards against the usable
        capacity (`with_usable_reference`). It would start at the true SOC, given in brackets, if the map were
        right for the run, so the last column shows how much of each error is the map's. {_verdict(usable)}
        The LG network has met constant rates and pulses, but no drive cycle. The Panasonic run with rising
        temperature is of an aged cell.
        """)
    page.table(["Run", *PARTS, "reference at the start"], [*([*row, ""] for row in PAPER), *usable])
    page.plot("held_out", "Held-out runs, relative to the usable capacity", panels, reach=25)
    page.say(f"""
        ## The same runs, against the rated capacity

        The output `soc` is the same estimate as a part of the rated capacity, like that of every other
        diagram. {_verdict(rated)}
        """)
    page.table(["Run", *PARTS], rated)
    _as_trained(page, data, simulations[LG])
    return page


def _as_trained(page: Page, data: Data, simulation: Simulation) -> None:
    rows = []
    for item in data.runs(LG, "fit", drive_cycles=False, test="0.5C discharge"):
        log = with_usable_reference(load(item), LG)
        result = run(simulation, log)
        rows.append([f"LG {item.name}", *(rmse(result[signal], log) for signal in PARTS.values())])
    page.say(f"""
        ## Constant rates that were trained on

        The paper does not say that any run was held out. These runs made the map, the cell and the network,
        and are scored against the paper's reference. {_verdict(rows)}
        """)
    page.table(["Run", *PARTS], rows)


def _verdict(rows: list[list[object]]) -> str:
    ekf, network, fusion = np.array([row[1:4] for row in rows]).T
    return (
        f"The fusion beats the EKF in {wins(fusion, ekf)} runs, and the network in {wins(fusion, network)}."
    )
