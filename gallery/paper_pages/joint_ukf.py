"""Wang et al. 2020."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from cellwire.blocks import look_up
from cellwire.runner import Simulation, load_cell
from cellwire.runner.drawing.style import PALETTE

from .data import PANASONIC, SAMSUNG, Data, load
from .page import Page, Panel, rmse, run, wins

METHODS = {
    "UKF, fused": ("joint_ukf", "fused", 0.99, 1.67),
    "UKF, low-current": ("joint_ukf", "low_current", 3.95, 1.92),
    "UKF, incremental": ("joint_ukf", "incremental", 2.08, 2.36),
    "RLS-EKF, fused": ("rls_ekf", "fused", 2.69, 2.49),
    "Particles, fused": ("particle_filter", "fused", 2.19, 10.85),
}
CELLS = {SAMSUNG: "Samsung", PANASONIC: "Panasonic"}


def make_page(data: Data) -> Page:
    page = Page("joint_ukf", "A joint UKF on a fused OCV curve: `joint_ukf`, `particle_filter`", list(CELLS))
    page.say("""
        Wang et al. 2020, "A State of Charge Estimation Method of Lithium-Ion Battery Based on Fused Open
        Circuit Voltage Curve". A low-current curve is stretched to pass through rested points. One UKF on
        that curve estimates SOC, the RC voltage, R0, Rp and Cp. The paper's 0.7 Ah cell is not public, so
        **our figures come from other cells**.
        """)
    page.drawing("joint_ukf")
    page.departures(
        {
            "The OCV is the cell's fitted one, unless `ocv` is set": "It joins the same slow curve and "
            "rested points, but also the runs under load, at every temperature. The paper's curve is for 25 "
            "°C",
            "The estimates scale the cell's tables, within a factor of 5": "In the cold and near empty, the "
            "resistances are many times those at 25 °C. A filter that has to learn that first blames the SOC",
            "The noise is the model's known error, which lasts for 50 s": "It grows with the load and is not "
            "white, so 50 readings say no more than one",
            "The RC voltage is unknown at switch-on": "The cell may have been under load",
        }
    )
    page.say("""
        ## The curves

        `cellwire fit` makes all three. The Samsung cell's come from a sister cell, so they share an error
        that no fusion can remove.
        """)
    page.figure("curves", "The OCV curves", _curves())

    panels = []
    for cell, maker in CELLS.items():
        simulations = {
            label: Simulation(diagram, cell, {"ocv": f"$cell.curves.{curve}"})
            for label, (diagram, curve, *_) in METHODS.items()
        }
        simulations["UKF, as shipped"] = Simulation("joint_ukf", cell)
        for test in data.runs(cell, "test", ambient=25):
            estimates = {
                label: run(simulation, load(test))["soc"] for label, simulation in simulations.items()
            }
            panels.append(Panel(f"{maker} {test.name}", load(test), estimates))
    errors = np.array([[rmse(values, panel.log) for values in panel.estimates.values()] for panel in panels])
    page.say(f"""
        ## The paper's figures, and held-out runs

        From `soc0=0.5`. In the paper, the UKF on the fused curve wins every comparison. Here that curve beats
        the low-current one in {wins(errors[:, 0], errors[:, 1])} runs and the incremental one in
        {wins(errors[:, 0], errors[:, 2])}. On it, the UKF beats RLS-EKF in {wins(errors[:, 0], errors[:, 3])}
        runs and the particle filter in {wins(errors[:, 0], errors[:, 4])}. **So the fused curve does not win
        every comparison here**, and the fitted OCV that is shipped beats it in
        {wins(errors[:, -1], errors[:, 0])} runs. There is no row of ours for a pulse test: the public
        ones leave out the discharges between pulses, or were used to make the curves.
        """)
    pulses, dynamic = zip(*(method[2:] for method in METHODS.values()), strict=True)
    rows = [["Paper, pulse test", *pulses, ""], ["Paper, dynamic test", *dynamic, ""]]
    rows += [[panel.title, *map(float, row)] for panel, row in zip(panels, errors, strict=True)]
    page.table(["Run", *panels[0].estimates], [*rows, ["**Mean of ours**", *map(float, errors.mean(axis=0))]])
    page.plot("held_out", "Held-out US06 runs", [panel for panel in panels if "US06" in panel.title], reach=8)
    return page


def _curves() -> Figure:
    figure, soc = Figure(figsize=(11, 3.4), layout="constrained"), np.linspace(0.02, 1, 300)
    shape, *differences = figure.subplots(1, 3)
    for (cell, maker), axes, dashes in zip(CELLS.items(), differences, ("-", "--"), strict=True):
        values = load_cell(cell).values
        curves = {
            name: look_up(values[f"curves.{name}"], {"soc": soc, "temperature": 25.0})
            for name in ("fused", "low_current", "incremental")
        }
        shape.plot(100 * soc, curves["fused"], color=PALETTE[0], ls=dashes, lw=1.2, label=maker)
        for colour, name in zip(PALETTE[1:], list(curves)[1:], strict=False):
            axes.plot(100 * soc, 1e3 * (curves[name] - curves["fused"]), color=colour, lw=1.2, label=name)
        axes.set(xlabel="SOC (%)", ylabel=f"{maker}: above the fused curve (mV)", ylim=(-50, 50))
    shape.set(xlabel="SOC (%)", ylabel="Fused OCV (V)")
    for axes in figure.axes:
        axes.legend(frameon=False, fontsize=8.5)
    return figure
