"""Write gallery/packs.md: `pack` on a measured string and on simulated ones, and what it costs.

python gallery/make_packs.py DATA_FOLDER
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from make_diagrams import shrink
from matplotlib.figure import Figure

from cellwire.runner import CellwireWarning, LogOptions, Result, Simulation, find_runs, load_cell, read_log
from cellwire.runner.datasets.data_sets import data_set
from cellwire.runner.drawing.style import INK, MEASURED, PALETTE, save_figure, style_axes

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "benchmarks"))
import packs as benchmark  # noqa: E402
from pack_plant import Record, draw_limits, drive, plant, record  # noqa: E402

STRING_FILES = {"1C": "module123-irdischarge-65ah-1_0c.csv", "2.75C": "module123-irdischarge-65ah-2_75c.csv"}
STRING_AH = 55.0
CELLS = ("samsung-20r", "panasonic-18650pf", "lg-hg2", "nissan-leaf", "a123-18650", "a123-26650")
SEEDS = (10, 11, 12, 13)
"""One string and one drive for each. No setting of ``pack`` was chosen on these."""
FLOOR, TRIAL_PERIOD = 3.0, 40
"""In V and in s."""
MOST_RATES = {"discharge": 10.0, "charge": 4.0}
"""In C. They are far above most cells' logs, so that the voltage decides the limits."""
SOC_HEADER = (
    "Cell",
    "Common to all",
    "Median cell",
    "Worst of each string",
    "Under 1 point",
    "False leak",
    "False sensor fault",
)
LIMIT_HEADER = (
    "Cell",
    "Limit",
    "Tested: trials",
    "Crossed",
    "Median (mV)",
    "Untested: trials",
    "Crossed",
    "Least (mV)",
)
DIRECTIONS = {"discharge": 1, "charge": -1}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        style_axes(axes)
        if axes.get_legend_handles_labels()[1]:
            axes.legend(frameon=False, fontsize=8.5)
    save_figure(figure, file := HERE / f"packs_{name}.png", dpi=120)
    shrink(file)


def rms(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(errors**2, axis=0))


def measured_string(folder: Path) -> str:
    figure, rows = Figure(figsize=(11, 8), layout="constrained"), []
    grid, pack = figure.subplots(4, 2, sharex="col", sharey="row"), Simulation("pack", "nissan-leaf")
    for (rate, name), (volts, socs, left, errors) in zip(STRING_FILES.items(), grid.T, strict=True):
        log = read_log(next(folder.rglob(name)), LogOptions(parallel=2))
        found, minutes = pack.run(log), log.time / 60
        delivered = log.parallel * (log.charge[-1] - log.charge)
        error, late = 100 * (found["charge_left"] - delivered) / STRING_AH, delivered < delivered[0] / 2
        named = np.mean(found["weakest"][late] == 0)
        scores = f"{rms(error[late]):.2f}", f"{abs(error[late]).max():.2f}", f"{error[late].mean():+.2f}"
        rows.append([rate, f"{delivered[0]:.1f}", f"{named:.0%}", *scores, f"{rms(error):.2f}"])
        for axes, values in ((volts, log.cell_voltage), (socs, found["cell_soc"])):
            axes.plot(minutes, values[:, 0], color=PALETTE[1], lw=1.2, label="cell 0")
            axes.plot(minutes, values[:, 1:], color=MEASURED, lw=0.7)
        left.plot(minutes, found["charge_left"], color=PALETTE[0], label="charge_left")
        left.plot(minutes, delivered, color=INK, lw=1, ls="--", label="went on to deliver")
        errors.plot(minutes, error, color=PALETTE[0], lw=1)
        errors.axvspan(minutes[late][0], minutes[-1], color=MEASURED, alpha=0.15, lw=0, label="second half")
        volts.set_title(f"Measured: six Leaf cell pairs at {rate}", loc="left", fontsize=10)
        errors.set_xlabel("Time (min)")
    labels = "Voltage (V)", "Estimated SOC", "Charge (Ah)", f"Error (% of {STRING_AH:g} Ah)"
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    save(figure, "measured")
    header = (
        "Rate",
        "Delivered (Ah)",
        "Cell 0 is `weakest`",
        "RMS error",
        "Largest error",
        "Mean error",
        "RMS error, whole run",
    )
    return table(header, rows)


def single_cell(folder: Path) -> str:
    """Held-out drive cycles of one cell, each up to its cut-off."""
    cell, scores = load_cell(CELLS[0]), defaultdict(list)
    pack = Simulation("pack", cell)
    for run in find_runs(folder, cell.name, "test"):
        log = run.load()
        if not (is_over := log.voltage < cell.values["cut_off_voltage"] + 0.02).any():
            continue
        found, end = pack.run(log), is_over.argmax()
        delivered = log.charge[end] - log.charge[:end]
        error = (found["charge_left"][:end] - delivered)[delivered < delivered[0] / 2] / cell.capacity
        scores[run.ambient].append([rms(error), error.mean(), found["soc_display"][end]])
    rows = [
        [f"{ambient:g} °C", str(len(runs)), *(f"{100 * value:.1f}" for value in np.mean(runs, axis=0))]
        for ambient, runs in sorted(scores.items(), reverse=True)
    ]
    return table(("Temperature", "Runs", "RMS error", "Mean error", "`soc_display` at the cut-off (%)"), rows)


@dataclass(frozen=True)
class Trip:
    """One simulated string on one drive.

    A row of ``rooms`` has the mean SOC, the mV left to the limit, and 1 if that limit was untested.
    """

    truth: Record
    found: Result
    rooms: dict[str, np.ndarray]

    @property
    def errors(self) -> np.ndarray:
        return 100 * (self.found["cell_soc"] - self.truth.cell_soc)


def trip(cell: str, seed: int, floor: float) -> Trip:
    values, string = load_cell(cell).values, plant(cell, 96, seed=seed)
    truth = record(string, drive(9000, seed), seed=seed)
    most = {name: rate * string.built.cell.capacity for name, rate in MOST_RATES.items()}
    settings = {
        "min_voltage": floor,
        "max_discharge": most["discharge"],
        "max_charge": most["charge"],
        "max_soc": 1.2,
    }
    found = Simulation("pack", cell, settings).run(truth.readings)
    currents = {name: sign * found[f"{name}_current_limit"] for name, sign in DIRECTIONS.items()}
    # The drive itself heeds no limit, so the trials end where it first breaks this one.
    end = (truth.cell_voltage.min(axis=1) < floor).argmax() or len(truth.current)
    rows = np.arange(TRIAL_PERIOD // 2, end, TRIAL_PERIOD)
    reached, rooms = draw_limits(string, truth, currents, rows), {}
    for name, limit in (("discharge", floor), ("charge", values["full_voltage"])):
        drawn, room = np.abs(currents[name][rows]), 1000 * DIRECTIONS[name] * (reached[name] - limit)
        is_by_voltage = (drawn > 0) & (drawn < 0.999 * most[name])
        is_untested = found["limits_untested"][rows].astype(int) & (1 if name == "discharge" else 2) > 0
        rooms[name] = np.column_stack([truth.cell_soc[rows].mean(axis=1), room, is_untested])[is_by_voltage]
    return Trip(truth, found, rooms)


def soc_row(cell: str, trips: list[Trip]) -> list[str]:
    each = np.array([rms(one.errors) for one in trips])
    worst = ", ".join(f"{value:.2f}" for value in each.max(axis=1))
    alarms = [
        np.concatenate([one.found[name] >= 0 for one in trips]) for name in ("leaking", "faulty_sensor")
    ]
    shares = [f"{np.mean(flags):.1%}" for flags in (each < 1, *alarms)]
    common = np.median([rms(one.errors.mean(axis=1)) for one in trips])
    return [f"`{cell}`", f"{common:.2f}", f"{np.median(each):.2f}", worst, *shares]


def limit_row(cell: str, case: str, trips: list[Trip], direction: str) -> list[str]:
    _, rooms, is_untested = np.concatenate([one.rooms[direction] for one in trips]).T
    row = [f"`{cell}`", case]
    for room, summary in ((rooms[is_untested == 0], np.median), (rooms[is_untested == 1], np.min)):
        row += [
            str(len(room)),
            *([f"{np.mean(room < 0):.1%}", f"{summary(room):.0f}"] if room.size else ["", ""]),
        ]
    return row


def draw_trips(trips: list[Trip]) -> None:
    figure, first = Figure(figsize=(11, 3.6), layout="constrained"), trips[0]
    socs, errors, worst = figure.subplots(1, 3)
    minutes = first.found.time[::10] / 60
    socs.plot(minutes, first.truth.cell_soc[::10], color=MEASURED, lw=0.3)
    socs.plot(minutes, first.found["soc_min"][::10], color=PALETTE[1], label="soc_min")
    socs.plot(minutes, first.found["soc_max"][::10], color=PALETTE[0], label="soc_max")
    socs.set(xlabel="Time (min)", ylabel="SOC, with the true ones in grey")
    socs.set_title(f"Simulated: 96 of {CELLS[0]}", loc="left", fontsize=10)
    errors.plot(minutes, first.errors[::10], color=PALETTE[0], lw=0.3)
    errors.set(xlabel="Time (min)", ylabel="Error of each cell (points)")
    worst.hist(np.concatenate([rms(one.errors) for one in trips]), 30, color=PALETTE[0])
    worst.set(xlabel="RMS error (points)", ylabel=f"Cells of {len(trips)} strings", xlim=(0, None))
    save(figure, "cells")

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2, sharey=True), DIRECTIONS, strict=True):
        axes.axhline(0, color=INK, lw=0.8)
        axes.plot(*np.concatenate([one.rooms[name] for one in trips]).T[:2], ".", color=PALETTE[0], ms=3)
        axes.set(xlabel="Mean SOC", ylabel="Left to the voltage limit (mV)")
        axes.set_title(f"Simulated: the {name} limit, drawn for 10 s", loc="left", fontsize=10)
        axes.invert_xaxis()
    save(figure, "limits")


def simulated_strings() -> dict[str, str]:
    socs, limits = [], []
    for cell in CELLS:
        cut_off = load_cell(cell).values["cut_off_voltage"]
        floor = FLOOR if load_cell(cell).values["full_voltage"] > 4 else cut_off
        trips = [trip(cell, seed, floor) for seed in SEEDS]
        socs.append(soc_row(cell, trips))
        limits.append(limit_row(cell, f"discharge to {floor:g} V", trips, "discharge"))
        if cell == CELLS[0]:
            draw_trips(trips)
            deep = [trip(cell, seed, cut_off) for seed in SEEDS]
            limits.append(limit_row(cell, f"discharge to {cut_off:g} V", deep, "discharge"))
        limits.append(limit_row(cell, "charge", trips, "charge"))
        print(cell, flush=True)
    return {"socs": table(SOC_HEADER, socs), "limits": table(LIMIT_HEADER, limits)}


def scaling() -> str:
    costs, figure = list(benchmark.costs()), Figure(figsize=(11, 3), layout="constrained")
    counts = [each.count for each in costs]
    curves = {
        "pack (times recommended)": [each.ratio for each in costs],
        "Memory of the run (MB)": [each.memory / 1e6 for each in costs],
        "RAM in C (kB)": [each.ram / 1e3 for each in costs],
        "Plant (times recommended)": [each.plant_ratio for each in costs],
    }
    for axes, (label, values) in zip(figure.subplots(1, len(curves)), curves.items(), strict=True):
        axes.plot(counts, values, "o-", color=PALETTE[0])
        axes.set(xlabel="Cells", ylabel=label, xlim=(0, None), ylim=(0, None))
    save(figure, "scaling")
    return table(benchmark.HEADER, [each.row() for each in costs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="The folder that holds the data sets.")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", CellwireWarning)
    parts = {"measured": measured_string(folder), "single": single_cell(folder)}
    parts |= {**simulated_strings(), "scaling": scaling()}
    mean, most = benchmark.instructions()
    template = (HERE / "packs_template.md").read_text(encoding="utf-8")
    page = template.format(
        **parts, leaf=data_set("nissan-leaf"), samsung=data_set(CELLS[0]), mean=mean, most=most
    )
    (HERE / "packs.md").write_text(page, encoding="utf-8")
    print(f"Wrote {HERE / 'packs.md'}")


if __name__ == "__main__":
    main()
