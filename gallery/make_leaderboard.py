"""Score every shipped estimator on every cell's held-out runs, and write gallery/leaderboard.md.

python gallery/make_leaderboard.py ../shared/data
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from cellwire.runner import CellwireError, CellwireWarning, Log, Simulation
from cellwire.runner.comparison import compare
from cellwire.runner.comparison.candidates import shipped_estimators
from cellwire.runner.datasets import DATA_SETS, Run, find_runs
from cellwire.runner.drawing.style import INK, MEASURED, PALETTE, save_figure, style_axes

HERE = Path(__file__).parent
BEST = "recommended"
UNDER_OTHER_FAULTS = (BEST, "ekf", "dual_ekf", "joint_ukf")
SCENARIOS = {
    "field": "field test",
    "clean": "clean log",
    "gain": "gain error",
    "dropouts": "dropouts, spikes",
    "slow": "10 s sampling",
    "aged": "15% less capacity",
}
TARGETS = {
    "Samsung 45 °C": 0.2,
    "Samsung 25 °C": 0.3,
    "Samsung 0 °C": 0.6,
    "Panasonic 25 °C": 0.6,
    "Panasonic 10 °C": 0.7,
    "Panasonic 0 °C": 1.0,
    "Panasonic -10 °C": 1.5,
    "A123 25 °C": 3.0,
}
"""The mean RMSE, in points, that the project set out to reach."""
TRACED = ("US06 from 80% at 25 °C", "US06 at -10 °C", "UDDS at 25 °C")


def runs_on(diagram: str, cell: str) -> bool:
    """Networks are shipped for some cells only."""
    try:
        Simulation(diagram, cell)
    except CellwireError as error:
        if "train" not in str(error):
            raise
        return False
    return True


def group_of(run: Run) -> str:
    maker = run.cell.partition("-")[0]
    late = f", from {run.start_soc:.0%}" if run.start_soc < 0.8 else ""
    return f"{maker.upper() if maker == 'lg' else maker.capitalize()} {run.ambient:g} °C{late}"


def score(runs: Sequence[Run], logs: dict[Run, Log], workers: int | None) -> pl.DataFrame:
    """A row for each case of one cell."""
    cell, named = runs[0].cell, {run.name: logs[run] for run in runs}
    entrants = [name for name in shipped_estimators() if runs_on(name, cell)]
    others = [name for name in SCENARIOS if name != "field"]
    cases = pl.concat(
        compare(list(diagrams), cell, named, scenarios, workers=workers).cases
        for diagrams, scenarios in ((entrants, "field"), (UNDER_OTHER_FAULTS, others))
    )
    groups = {run.name: group_of(run) for run in runs}
    return cases.with_columns(cell=pl.lit(cell), group=pl.col("log").replace_strict(groups))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def groups_in(cases: pl.DataFrame) -> list[str]:
    found = cases["group"].unique(maintain_order=True).to_list()
    return [*(group for group in TARGETS if group in found), *(g for g in found if g not in TARGETS)]


def mean_rmse(cases: pl.DataFrame) -> float:
    """Infinite if a case failed, so that a failure never improves a mean."""
    return float(cases["rmse"].fill_null(np.inf).to_numpy().mean())


def shown(rmse: float) -> str:
    return f"{rmse:.2f}" if np.isfinite(rmse) else "failed"


def ranked(cases: pl.DataFrame) -> str:
    """One cell's estimators, best first, with the best of each column in bold."""
    groups = groups_in(cases)
    means = {
        name: [mean_rmse(own.filter(group=group)) for group in groups]
        for (name,), own in cases.group_by("estimator", maintain_order=True)
    }
    least, rows = np.min(list(means.values()), axis=0), []
    for name in sorted(means, key=lambda name: np.mean(means[name])):
        own = cases.filter(estimator=name)
        figures = [
            f"**{shown(x)}**" if x == best else shown(x) for x, best in zip(means[name], least, strict=True)
        ]
        inside = own["coverage"].drop_nulls().to_numpy()
        worst = shown(own["rmse"].fill_null(np.inf).to_numpy().max())
        rows.append([f"`{name}`", *figures, worst, f"{inside.mean():.0%}" if inside.size else ""])
    return table(
        ["estimator", *(group.partition(" ")[2] for group in groups), "worst case", "within ±3σ"], rows
    )


def headline(field: pl.DataFrame) -> str:
    rows = []
    for group in groups_in(field):
        cases = field.filter(group=group)
        means = {name: mean_rmse(own) for (name,), own in cases.group_by("estimator")}
        own, mean, target = cases.filter(estimator=BEST), means.pop(BEST), TARGETS.get(group)
        rival = min(means, key=means.__getitem__)
        verdict = "" if target is None else f"{target:g}: {'met' if mean <= target else '**missed**'}"
        band = f"{own['coverage'].mean():.0%} | ±{own['band'].mean():.1f}"
        rows.append(
            [
                group,
                f"{shown(mean)} ({own['rmse'].max():.2f})",
                verdict,
                band,
                f"{shown(means[rival])} `{rival}`",
            ]
        )
    header = ["runs", f"`{BEST}`: mean (worst)", "target", "within ±3σ", "mean band", "best of the others"]
    return table(header, rows)


def other_faults(cases: pl.DataFrame) -> str:
    rows = []
    for (cell,), of_cell in cases.group_by("cell", maintain_order=True):
        for name in UNDER_OTHER_FAULTS:
            parts = [of_cell.filter(estimator=name, scenario=scenario) for scenario in SCENARIOS]
            inside = [f" ({part['coverage'].mean():.0%})" if name == BEST else "" for part in parts]
            figures = [shown(mean_rmse(part)) + share for part, share in zip(parts, inside, strict=True)]
            rows.append([f"{cell}, `{name}`", *figures])
    return table(["cell, estimator", *SCENARIOS.values()], rows)


def health(runs: Sequence[Run], logs: dict[Run, Log]) -> str:
    """Each run is read as it was logged. The truth is the cell's 1C capacity at about that time."""
    rows = []
    for run in runs:
        result, delivered = Simulation(BEST, run.cell).run(logs[run]), float(logs[run].charge.max())
        rows.append(
            [
                run.name,
                "" if run.drive_cycle else f"{delivered:.2f}",
                f"{result['capacity'][-1]:.2f}",
                f"{1000 * result['resistance'][-1]:.1f}",
            ]
        )
    return table(["run", "Ah delivered at 1C", "`capacity` at the end (Ah)", "`resistance` (mΩ)"], rows)


def draw_ranking(field: pl.DataFrame, path: Path) -> None:
    groups, figure = groups_in(field), Figure((8.5, 4.8), layout="constrained")
    axes, marked = figure.subplots(), {BEST: PALETTE[1], "ekf": PALETTE[0]}
    for (name,), own in field.filter(pl.col("estimator") != "coulomb").group_by(
        "estimator", maintain_order=True
    ):
        places = [groups.index(group) for group in groups_in(own)]
        means = [mean_rmse(own.filter(group=groups[place])) for place in places]
        look = {"color": marked[name], "zorder": 3, "label": name} if name in marked else {"color": MEASURED}
        axes.plot(means, places, "o", markersize=8 if name == BEST else 5, alpha=0.85, **look)
    axes.plot([], [], "o", color=MEASURED, markersize=5, label="the others")
    aims = [(TARGETS[group], place) for place, group in enumerate(groups) if group in TARGETS]
    axes.plot(*zip(*aims, strict=True), "|", color=INK, markersize=16, label="target")
    axes.set(
        xscale="log", xlabel="Mean RMSE in the field test (points of SOC)", ylim=(len(groups) - 0.5, -0.5)
    )
    axes.set_yticks(range(len(groups)), groups)
    axes.set_xticks([0.2, 0.5, 1, 2, 5, 10, 20], ["0.2", "0.5", "1", "2", "5", "10", "20"])
    style_axes(axes)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    save_figure(figure, path)


def draw_traces(runs: Sequence[Run], logs: dict[Run, Log], path: Path) -> None:
    figure = Figure((11, 3.6), layout="constrained")
    for axes, run in zip(figure.subplots(1, len(runs)), runs, strict=True):
        case = {"soc0": 0.5, "start": 1 / 3, "current_offset": 0.025, "voltage_noise": 0.002}
        traces = compare([BEST, "ekf"], run.cell, [logs[run]], case, traces=1500, workers=1).traces
        results = {key[0]: result for key, result in traces.items()}
        start, band, errors = results[BEST].time[0], 300 * results[BEST]["soc_std"], []
        minutes = (results[BEST].time - start) / 60
        axes.fill_between(
            minutes, -band, band, color=PALETTE[1], alpha=0.15, linewidth=0, label=f"±3σ of {BEST}"
        )
        for name, colour in ((BEST, PALETTE[1]), ("ekf", PALETTE[0])):
            result = results[name]
            errors.append(np.where(result.reference >= 0, 100 * (result["soc"] - result.reference), np.nan))
            axes.plot((result.time - start) / 60, errors[-1], color=colour, linewidth=1.2, label=name)
        reach = 1.15 * max(np.nanpercentile(np.abs(values), 95) for values in (band, *errors))
        axes.set(ylim=(-reach, reach), xlabel="Minutes since switch-on", ylabel="SOC error (points)")
        axes.set_title(f"{run.cell}, {run.name}", fontsize=10)
        style_axes(axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    save_figure(figure, path)


def page(cases: pl.DataFrame, aged: str) -> str:
    field = cases.filter(scenario="field")
    cells = [
        f"### {data.title}\n\n{ranked(field.filter(cell=data.cell))}\n\n"
        f"Measured by {data.credit}; {data.source}."
        for data in DATA_SETS
    ]
    template = (HERE / "leaderboard_template.md").read_text(encoding="utf-8")
    return template.format(
        headline=headline(field), cells="\n\n".join(cells), faults=other_faults(cases), health=aged
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="the folder of public runs")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CellwireWarning)
    runs = find_runs(arguments.data, role="test")
    driven = [run for run in runs if run.drive_cycle and not run.aged]
    ageing = [run for run in runs if run.cell == "panasonic-18650pf" and run not in driven]
    logs = {run: run.load() for run in driven + ageing}
    by_cell = [[run for run in driven if run.cell == data.cell] for data in DATA_SETS]
    cases = pl.concat(score(own, logs, arguments.workers) for own in by_cell)
    for case in cases.filter(pl.col("error").is_not_null()).iter_rows(named=True):
        print(f"{case['estimator']} failed on {case['cell']}, {case['log']}: {case['error']}")
    kept = ["cell", "log", "scenario", "case", "estimator", "rmse", "max_error", "coverage", "band"]
    cases.filter(scenario="field").select(kept).write_csv(HERE / "leaderboard.csv", float_precision=3)
    (HERE / "leaderboard.md").write_text(page(cases, health(ageing, logs)), encoding="utf-8")
    draw_ranking(cases.filter(scenario="field"), HERE / "leaderboard.png")
    traced = [next(run for run in driven if run.name == name and run.cell != "lg-hg2") for name in TRACED]
    draw_traces(traced, logs, HERE / "leaderboard_errors.png")
    print(headline(cases.filter(scenario="field")))


if __name__ == "__main__":
    main()
