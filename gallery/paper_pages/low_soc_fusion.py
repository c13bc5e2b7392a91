"""Zhou et al. 2021."""

from __future__ import annotations

import numpy as np

from cellwire.runner import Simulation
from cellwire.runner.train import grow_network

from .data import SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

LOW = 0.2
COLUMNS = ("EKF", "network", "fusion", "fusion, no tolerance", "given the reference")
PAPER = [["Paper, EUDC", 5.14, "", "", "", 2.15], ["Paper, NYCC", "", "", "", "", 0.97]]
PAPER += [["Paper, UDDS", "", 1.62, "", "", ""]]


def make_page(data: Data) -> Page:
    page = Page(
        "low_soc_fusion", "A network and an EKF fused at low SOC: `low_soc_fusion`, `rls_ekf`", [SAMSUNG]
    )
    page.say("""
        Zhou et al. 2021, doi:10.3389/fenrg.2021.790295. RLS identifies a one-RC cell for an EKF. Below 20%
        SOC, a network on the last 25 currents and voltages gives the trend, and a switch falls back on the
        EKF where the network is abnormal. The paper's 2 Ah cell is not public, so **our figures come from
        another cell**.
        """)
    page.drawing("low_soc_fusion")
    shipped = Simulation("low_soc_fusion", SAMSUNG, record=["ekf.soc", "network.output"])
    strict = Simulation("low_soc_fusion", SAMSUNG, {"tolerance": 0})
    rows, panels = [], []
    for test in data.runs(SAMSUNG, "test"):
        log = load(test)
        result = run(shipped, log)
        ekf, network = result["ekf.soc"], result["network.output"]
        oracle = np.where(abs(network - log.reference) <= abs(ekf - log.reference), network, ekf)
        estimates = ekf, network, result["soc"], run(strict, log)["soc"], oracle
        rows.append([test.name, *(rmse(values, log, LOW) for values in estimates), rmse(result["soc"], log)])
        if test.test == "US06":
            first = int(np.argmax(log.reference < LOW))
            shown = {"EKF": ekf[first:], "network": network[first:], "fusion": result["soc"][first:]}
            panels.append(Panel(test.name, log[first:], shown))
    errors = np.array([row[1:] for row in rows])
    means = dict(zip(COLUMNS, errors.mean(axis=0), strict=False))
    page.say(f"""
        ## Below 20% SOC, on held-out runs

        From `soc0=0.5` at the start of each run. **The paper's switch picks the estimate that is nearer the
        true SOC**, which no BMS knows. The last column replays that, as a bound that cannot be reached:
        {means["given the reference"]:.2f} on average. Our switch judges each estimate against the last result
        moved on by Coulomb counting, and scores {means["fusion"]:.2f}, against {means["EKF"]:.2f} for the EKF
        and {means["network"]:.2f} for the network alone. It beats the EKF in
        {wins(errors[:, 2], errors[:, 0])} runs and the network in {wins(errors[:, 2], errors[:, 1])}. With no
        tolerance it scores {means["fusion, no tolerance"]:.2f}: a smooth estimate always follows on best,
        right or wrong.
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

        `cellwire train low_soc_fusion --grow 1` grows both until the error is under 1 point. The paper ends
        at a window of 25 and a width of 15, which the shipped network has. On DST and FUDS at 25 °C, with one
        of them held out, ours tries {len(tried)} sizes and ends at a window of {sizes["window"]} and a width
        of {sizes["width"]}, with {least:.2f}.
        """)
