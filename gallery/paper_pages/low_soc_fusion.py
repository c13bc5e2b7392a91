"""Zhou et al. 2021."""

from __future__ import annotations

import numpy as np

from cellwire.runner import Simulation
from cellwire.runner.train import grow_network

from .data import PANASONIC, SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

LOW = 0.2
CELLS = {SAMSUNG: "Samsung", PANASONIC: "Panasonic"}
COLUMNS = ("EKF", "network", "fusion", "given the reference")
PAPER = [["Paper, EUDC", 5.14, "", "", 2.15], ["Paper, NYCC", "", "", "", 0.97]]
PAPER += [["Paper, UDDS", "", 1.62, "", ""]]


def make_page(data: Data) -> Page:
    page = Page(
        "low_soc_fusion", "A network and an EKF fused at low SOC: `low_soc_fusion`, `rls_ekf`", list(CELLS)
    )
    page.say("""
        Zhou et al. 2021, doi:10.3389/fenrg.2021.790295. RLS identifies a one-RC cell for an EKF. Below 20%
        SOC, a network on the last 25 currents and voltages gives the trend, and a switch falls back on the
        EKF where the network is abnormal. The paper's 2 Ah cell is not public, so **our figures come from
        other cells**.
        """)
    page.drawing("low_soc_fusion")
    page.departures(
        {
            "The switch picks the estimate nearer the network's trend": "The paper's picks that nearer the "
            "true SOC, which no BMS knows",
            "RLS is given the voltage less the OCV and a slow RC pair": "It takes the OCV as constant, and "
            "would mistake its fall for polarization",
            "RLS steps every 5 s, and its values scale the cell's R0 table": "At 1 s it finds only the "
            "fastest process, and it lags a resistance that changes with SOC and temperature",
            "The EKF's noise is that of `ekf`": "The model's error grows with the load and is not white",
            "The network is also given the temperature": "It is trained at all of the cell's temperatures",
        }
    )
    rows, panels = [], []
    for cell, maker in CELLS.items():
        shipped = Simulation("low_soc_fusion", cell, record=["ekf.soc", "network.output"])
        for test in data.runs(cell, "test", aged=False):
            log, name = load(test), f"{maker} {test.name}"
            if log.reference.min() > LOW - 0.05:
                continue
            result = run(shipped, log)
            ekf, network = result["ekf.soc"], result["network.output"]
            oracle = np.where(abs(network - log.reference) <= abs(ekf - log.reference), network, ekf)
            estimates = ekf, network, result["soc"], oracle
            rows.append([name, *(rmse(values, log, LOW) for values in estimates), rmse(result["soc"], log)])
            if test.test == "US06" and test.ambient in (0, 25):
                first = int(np.argmax(log.reference < LOW))
                shown = {"network": network[first:], "EKF": ekf[first:], "fusion": result["soc"][first:]}
                panels.append(Panel(name, log[first:], shown))
    errors = np.array([row[1:] for row in rows])
    means = dict(zip(COLUMNS, errors.mean(axis=0), strict=False))
    page.say(f"""
        ## Below 20% SOC, on held-out runs

        These are the runs that go below 15%, from `soc0=0.5` at their start. Our switch scores
        {means["fusion"]:.2f} on average, against {means["EKF"]:.2f} for the EKF and {means["network"]:.2f}
        for the network alone. It beats the EKF in {wins(errors[:, 2], errors[:, 0])} runs and the network in
        {wins(errors[:, 2], errors[:, 1])}.
        **The paper's claim that the fusion halves the EKF's error does not hold here.** It rests on a switch
        that is given the true SOC, which the last column replays, and on an EKF that is poor near empty.
        """)
    page.table(
        ["Run", *COLUMNS],
        [*PAPER, *(row[:-1] for row in rows), ["**Mean of ours**", *map(float, means.values())]],
    )
    page.plot("held_out", "The last 20% of held-out runs", panels, reach=8)
    page.say(f"Over whole runs the diagram scores {errors[:, -1].min():.2f} to {errors[:, -1].max():.2f}.")
    _search(page, data)
    return page


def _search(page: Page, data: Data) -> None:
    tried = []
    logs = [load(item) for item in data.runs(SAMSUNG, "fit", ambient=25)]
    sizes, _ = grow_network(
        "low_soc_fusion", SAMSUNG, logs, epochs=30, progress=lambda *trial: tried.append(trial)
    )
    least = 100 * min(error for _, error in tried)
    page.say(f"""
        ## The search for window and width

        `cellwire train low_soc_fusion --grow 1` grows both until the RMSE is under 1 point. The paper ends
        at a window of 25 and a width of 15, which the shipped network has. On Samsung's DST and FUDS at 25
        °C, with one of them held out, ours tries {len(tried)} sizes and ends at a window of {sizes["window"]}
        and a width of {sizes["width"]}, with {least:.2f}.
        """)
