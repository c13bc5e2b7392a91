"""Connection Science 2022, pp. 2332–2363."""

from __future__ import annotations

import dataclasses
import tempfile
import warnings
from pathlib import Path

import numpy as np

from cellwire.runner import CellwireWarning, Log, Simulation
from cellwire.runner.train import train_networks

from .data import SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

LABELS = {"ekf_bpnn": "EKF", "dual_ekf_bpnn": "dual EKF"}
PAPER = {"ekf_bpnn": (5.62, 0.21), "dual_ekf_bpnn": (1.26, 0.18)}
PAPER_CONSTANT = [("ekf_bpnn", None, 1.32), ("dual_ekf_bpnn", None, 0.78)]
PAPER_CONSTANT += [("dual_ekf_bpnn", 0.9, 0.86), ("dual_ekf_bpnn", 0.6, 1.26)]


def make_page(data: Data) -> Page:
    title = "A dual EKF corrected by a network: `dual_ekf`, `dual_ekf_bpnn`, `ekf_bpnn`"
    page = Page("dual_ekf", title, [SAMSUNG])
    page.say("""
        "Lithium-ion battery state-of-charge estimation based on a dual extended Kalman filter and BPNN
        correction", Connection Science 2022, pp. 2332–2363. One EKF follows the states of a two-RC cell and
        one its parameters. A 6-26-26-1 network predicts the error of SOC, which is added. The paper used the
        same files as we do, at 25 °C.
        """)
    page.drawing("dual_ekf_bpnn")
    _papers_protocol(page, data)
    simulations = {name: Simulation(name, SAMSUNG, record=["filter.soc"]) for name in LABELS}
    _held_out(page, data, simulations)
    _constant_current(page, data, simulations)
    return page


def _from_80_to_10(log: Log) -> Log:
    return log[int(np.argmax(log.reference <= 0.8005)) : int(np.argmax(log.reference < 0.1))]


def _only(log: Log, rows: np.ndarray) -> Log:
    return dataclasses.replace(log, reference=np.where(rows, log.reference, np.nan))


def _papers_protocol(page: Page, data: Data) -> None:
    logs = {item.test: _from_80_to_10(load(item)) for item in data.runs(SAMSUNG, ambient=25, start_soc=0.8)}
    fifth = {name: np.arange(len(log)) % 5 == 4 for name, log in logs.items()}
    taught = [_only(log, ~fifth[name]) for name, log in logs.items()]
    tested = [_only(log, fifth[name]) for name, log in logs.items()]
    rows, dst = [], _only(logs["DST"], fifth["DST"])
    for name, label in LABELS.items():
        with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
            warnings.simplefilter(
                "ignore", CellwireWarning
            )  # That the validation flatters is the point here.
            settings = {"soc0": 0.8, "network.weight_decay": 1e-7}
            training = train_networks(name, SAMSUNG, taught, settings, validation=tested, starts=1)
            weights = {"network.weights": str(training.save(Path(folder, "replay.npz")))}
            result = run(Simulation(name, SAMSUNG, weights, record=["filter.soc"]), dst, 0.8)
        rows.append([label, PAPER[name][0], rmse(result["filter.soc"], logs["DST"])])
        rows.append([f"{label}, corrected", PAPER[name][1], rmse(result["soc"], dst)])
    page.say("""
        ## The paper's protocol

        From the true start, SOC 80% to 10%. The network is trained on four of every five samples of DST,
        BJDST, FUDS and US06, and scored on the fifth. **The corrected figures are not held out**: each scored
        sample lies between samples that were learned. These weights are not shipped. The cell's values were
        identified on DST and FUDS, not on a pulse test as in the paper, which favours our plain EKF.
        """)
    page.table(["DST at 25 °C", "paper", "ours"], rows)


def _held_out(page: Page, data: Data, simulations: dict[str, Simulation]) -> None:
    panels = []
    for test in data.runs(SAMSUNG, "test"):
        estimates = {}
        for name, label in LABELS.items():
            result = run(simulations[name], load(test))
            estimates |= {label: result["filter.soc"], f"{label}, corrected": result["soc"]}
        panels.append(Panel(test.name, load(test), estimates))
    errors = np.array([[rmse(values, panel.log) for values in panel.estimates.values()] for panel in panels])
    warm = np.array(["25 °C" in panel.title for panel in panels])
    plain, corrected = errors[warm, 2].mean(), errors[warm, 3].mean()
    page.say(f"""
        ## Held-out runs

        The shipped weights, trained on DST and FUDS at 25 °C, from `soc0=0.5` to the end of each run. At 25
        °C the correction takes the dual EKF from {plain:.2f} to {corrected:.2f} on average: a factor of
        {plain / corrected:.1f}, where the paper claims 7. At 0 and 45 °C, where the diagrams warn, it helps
        in {wins(errors[~warm, 3], errors[~warm, 2])} runs. The dual EKF beats the plain one in
        {wins(errors[:, 2], errors[:, 0])} runs.
        """)
    page.table(
        ["Run", *panels[0].estimates],
        [[p.title, *map(float, e)] for p, e in zip(panels, errors, strict=True)],
    )
    page.plot("held_out", "Held-out runs at 25 °C", [panel for panel in panels if "25 °C" in panel.title])


def _constant_current(page: Page, data: Data, simulations: dict[str, Simulation]) -> None:
    whole = load(data.runs(SAMSUNG, drive_cycles=False, test="OCV")[0])
    log = _from_80_to_10(whole[int(np.nanargmax(whole.reference[: len(whole) // 2])) :])
    rows = []
    for name, start, paper in PAPER_CONSTANT:
        result = run(simulations[name], log, start or 0.8)
        label = f"{LABELS[name]}, from {f'{start:.0%}' if start else 'the true start'}"
        rows.append([label, paper, rmse(result["soc"], log), rmse(result["filter.soc"], log)])
    page.say("""
        ## Constant current

        A discharge at 0.1 A, from 80% to 10%, with the shipped weights. No network was trained on it. It is a
        sister cell that holds more charge, and the OCV curve comes from that cell, while the correction was
        learned on the other.
        """)
    page.table(["", "paper, corrected", "ours, corrected", "ours, not corrected"], rows)
