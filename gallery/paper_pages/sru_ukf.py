"""Zhang et al. 2022."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

from cellwire.runner import Simulation
from cellwire.runner.train import train_networks

from .data import SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

PAPER = {"sru_ukf": (1.46, 0.79, 1.01), "lstm": (1.29, 0.89, 0.73), "gru": (1.75, 0.91, 1.06)}
PAPER_DST = {0.8: 1.54, 0.5: 0.55}
AMBIENTS = (0, 25, 45)


def make_page(data: Data) -> Page:
    page = Page("sru_ukf", "Simple recurrent units and a UKF: `sru_ukf`, `lstm`, `gru`", [SAMSUNG])
    page.say("""
        Zhang et al. 2022, doi:10.3389/fenrg.2022.938467. Temperature, current and voltage go into 300
        recurrent units. A UKF on a Coulomb counter takes their SOC as its measurement. The paper used the
        same files as we do.
        """)
    page.drawing("sru_ukf")
    simulations = {name: Simulation(name, SAMSUNG, record=["network.output"]) for name in PAPER}
    tests = data.runs(SAMSUNG, "test")
    results = {
        (name, test): run(simulation, load(test))
        for name, simulation in simulations.items()
        for test in tests
    }
    errors = {key: rmse(result["soc"], load(key[1])) for key, result in results.items()}

    bjdst = [data.runs(SAMSUNG, "test", test="BJDST", ambient=ambient)[0] for ambient in AMBIENTS]
    ours = {name: [errors[name, test] for test in bjdst] for name in PAPER}
    page.say(f"""
        ## The paper's test: BJDST held out

        These are the shipped weights, from `soc0=0.5`. They were trained on DST and FUDS alone, where the
        paper had a third cycle. Ours is lower in
        {wins(np.ravel([*ours.values()]), np.ravel([*PAPER.values()]))} cases.
        """)
    page.table(
        ["", *(f"{ambient} °C, {whose}" for ambient in AMBIENTS for whose in ("paper", "ours"))],
        [[f"`{name}`", *map(float, np.ravel([PAPER[name], ours[name]], "F"))] for name in PAPER],
    )
    panels = [
        Panel(test.name, load(test), {name: results[name, test]["soc"] for name in PAPER}) for test in bjdst
    ]
    page.plot("bjdst", "The three networks on BJDST", panels)
    _dst_held_out(page, data)

    alone = [rmse(results["sru_ukf", test]["network.output"], load(test)) for test in tests]
    page.say(f"""
        ## All held-out runs

        The UKF improves on the bare SRU in {wins([errors["sru_ukf", test] for test in tests], alone)} runs.
        The networks have met 0, 25 and 45 °C only, and one cell. Nothing here shows how they do in between,
        or as it ages.
        """)
    page.table(
        ["Run", "SRU alone", *(f"`{name}`" for name in PAPER)],
        [
            [test.name, bare, *(errors[name, test] for name in PAPER)]
            for test, bare in zip(tests, alone, strict=True)
        ],
    )
    return page


def _dst_held_out(page: Page, data: Data) -> None:
    runs = data.runs(SAMSUNG, ambient=25)
    training = train_networks(
        "sru_ukf", SAMSUNG, [load(item, whole=True) for item in runs if item.test != "DST"]
    )
    with tempfile.TemporaryDirectory() as folder:
        weights = {"network.weights": str(training.save(Path(folder, "replay.npz")))}
        simulation = Simulation("sru_ukf", SAMSUNG, weights)
        logs = {item.start_soc: load(item) for item in runs if item.test == "DST"}
        rows = [
            [f"DST from {start:.0%}", paper, rmse(run(simulation, logs[start])["soc"], logs[start])]
            for start, paper in PAPER_DST.items()
        ]
    page.say("""
        ## The paper's test: DST held out

        A replay of the paper's protocol, with weights that are not shipped: `sru_ukf` trained on BJDST, FUDS
        and US06 at 25 °C. The paper names UDDS, which this data set lacks.
        """)
    page.table(["Run at 25 °C", "paper", "ours"], rows)
