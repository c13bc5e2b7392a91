"""Connection Science 2022, pp. 2332–2363."""

from __future__ import annotations

import dataclasses
import tempfile
import warnings
from pathlib import Path

import numpy as np

from cellwire.runner import CellwireWarning, Log, Simulation
from cellwire.runner.train import train_networks

from .data import PANASONIC, SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

LABELS = {"ekf_bpnn": "EKF", "dual_ekf_bpnn": "dual EKF"}
CELLS = {SAMSUNG: "Samsung", PANASONIC: "Panasonic"}
PAPER = {"ekf_bpnn": (5.62, 0.21), "dual_ekf_bpnn": (1.26, 0.18)}
PAPER_CONSTANT = [("ekf_bpnn", None, 1.32), ("dual_ekf_bpnn", None, 0.78)]
PAPER_CONSTANT += [("dual_ekf_bpnn", 0.9, 0.86), ("dual_ekf_bpnn", 0.6, 1.26)]


def make_page(data: Data) -> Page:
    title = "A dual EKF corrected by a network: `dual_ekf`, `dual_ekf_bpnn`, `ekf_bpnn`"
    page = Page("dual_ekf", title, list(CELLS))
    page.say("""
        "Lithium-ion battery state-of-charge estimation based on a dual extended Kalman filter and BPNN
        correction", Connection Science 2022, pp. 2332–2363. One EKF follows the states of a two-RC cell and
        one its parameters. A 6-26-26-1 network predicts the error of SOC, which is added. The paper used the
        same files as we do, at 25 °C.
        """)
    page.drawing("dual_ekf_bpnn")
    page.departures(
        {
            "The cell is `parts/two_rc`, and the estimates scale its tables": "The paper's constants and "
            "polynomial OCV hold at 25 °C only. Its cell is in `legacy/dual_ekf`",
            "The noise is the model's known error, which lasts for 50 s": "It grows with the load and is not "
            "white, so 50 readings say no more than one",
            "The RC voltages are unknown at switch-on": "The cell may have been under load",
            "The network is also given the temperature": "It is trained at all of the cell's temperatures",
        }
    )
    _papers_protocol(page, data)
    _held_out(page, data)
    _wrong_resistance(page, data)
    _constant_current(page, data, _corrected(SAMSUNG))
    return page


def _corrected(cell: str) -> dict[str, Simulation]:
    return {name: Simulation(name, cell, record=["filter.soc"]) for name in LABELS}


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
            diagram, settings = f"legacy/{name}", {"soc0": 0.8, "network.weight_decay": 1e-7}
            training = train_networks(diagram, SAMSUNG, taught, settings, validation=tested, starts=1)
            weights = {"network.weights": str(training.save(Path(folder, "replay.npz")))}
            result = run(Simulation(diagram, SAMSUNG, weights, record=["filter.soc"]), dst, 0.8)
        rows.append([label, PAPER[name][0], rmse(result["filter.soc"], logs["DST"])])
        rows.append([f"{label}, corrected", PAPER[name][1], rmse(result["soc"], dst)])
    page.say("""
        ## The paper's protocol

        With the paper's own cell model (`legacy/ekf_bpnn` and `legacy/dual_ekf_bpnn`), from the true start,
        SOC 80% to 10%. The network is trained on four of every five samples of DST,
        BJDST, FUDS and US06, and scored on the fifth. **The corrected figures are not held out**: each scored
        sample lies between samples that were learned. These weights are not shipped. The cell's values were
        identified on DST and FUDS, not on a pulse test as in the paper, which favours our plain EKF.
        """)
    page.table(["DST at 25 °C", "paper", "ours"], rows)


def _held_out(page: Page, data: Data) -> None:
    panels = []
    for cell, maker in CELLS.items():
        simulations = _corrected(cell)
        for test in data.runs(cell, "test", aged=False):
            estimates = {}
            for name, label in LABELS.items():
                result = run(simulations[name], load(test))
                estimates |= {label: result["filter.soc"], f"{label}, corrected": result["soc"]}
            panels.append(Panel(f"{maker} {test.name}", load(test), estimates))
    errors = np.array([[rmse(values, panel.log) for values in panel.estimates.values()] for panel in panels])
    means = errors.mean(axis=0)
    page.say(f"""
        ## Held-out runs

        The shipped diagrams and weights, from `soc0=0.5` to the end of each run. The correction helps the EKF
        in {wins(errors[:, 1], errors[:, 0])} runs and the dual EKF in {wins(errors[:, 3], errors[:, 2])}.
        **The paper's gain, a factor of 7, does not hold here**: it is {means[2] / means[3]:.1f} on average.
        The network learns an error that repeats from run to run, such as that of a polynomial OCV, and a
        fitted cell leaves little of that. Nor does the dual EKF gain much on a cell that its file describes
        well, though it beats the plain one in {wins(errors[:, 2], errors[:, 0])} runs.
        """)
    rows = [[panel.title, *map(float, row)] for panel, row in zip(panels, errors, strict=True)]
    page.table(["Run", *panels[0].estimates], [*rows, ["**Mean**", *map(float, means)]])
    shown = [panel for panel in panels if "US06" in panel.title and panel.title.endswith(("25 °C", "-10 °C"))]
    page.plot("held_out", "Held-out US06 runs", shown)


def _wrong_resistance(page: Page, data: Data) -> None:
    rows, names = [], ("ekf", "dual_ekf")
    for cell, maker in CELLS.items():
        settings = {f"cell.{key}": f"0.7 * $cell.{key}" for key in ("r0", "r1", "r2")}
        simulations = [Simulation(name, cell, settings) for name in names]
        for test in data.runs(cell, "test", ambient=25):
            errors = (rmse(run(simulation, load(test))["soc"], load(test)) for simulation in simulations)
            rows.append([f"{maker} {test.name}", *errors])
    plain, dual = np.array([row[1:] for row in rows]).T
    page.say(f"""
        ## What the second filter is for

        Here the cell file's resistances are set 30% too low, as for a cell that has aged since its fit. The
        dual EKF then beats the plain one in {wins(dual, plain)} runs.
        """)
    page.table(["Run", *(f"`{name}`" for name in names)], rows)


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

        A discharge at 0.1 A, from 80% to 10%, with the shipped weights. No network was trained on it. It is
        of a sister cell that holds more charge than the one on which the circuit and the correction were
        learned.
        """)
    page.table(["", "paper, corrected", "ours, corrected", "ours, not corrected"], rows)
