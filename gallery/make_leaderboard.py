"""Score every shipped estimator on the held-out drives and days, and write gallery/leaderboard.md.

python gallery/make_leaderboard.py ../shared
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import polars as pl
from leaderboard_parts import tables
from leaderboard_parts.car import against_the_gauge
from leaderboard_parts.pictures import draw_days, draw_ranking
from leaderboard_parts.scoring import (
    BEST,
    FAULTS,
    LEGACY,
    UNDER_OTHER_FAULTS,
    Traces,
    entrants,
    held_out,
    score,
)

from cellwire.runner import CellwireWarning
from cellwire.runner.datasets import DATA_SETS

HERE = Path(__file__).parent
IN_THE_CAR = (BEST, LEGACY, "classic_gauge", "ekf")


def write_page(field: pl.DataFrame, faults: pl.DataFrame, traces: Traces, car: pl.DataFrame) -> None:
    drives, days = field.filter(scenario="drive"), field.filter(pl.col("scenario") != "drive")
    cells = []
    for data in DATA_SETS:
        ranked = [tables.ranked(own) for part in (drives, days) if len(own := part.filter(cell=data.cell))]
        cells += [f"### {data.title}", *ranked, f"Measured by {data.credit}; {data.source}."]
    text = (HERE / "leaderboard_template.md").read_text(encoding="utf-8")
    text = text.format(
        drives=tables.headline(drives),
        days=tables.headline(days),
        health=tables.health(traces),
        car=tables.car(car),
        cells="\n\n".join(cells),
        faults=tables.other_faults(faults),
    )
    (HERE / "leaderboard.md").write_text(text, encoding="utf-8")
    kept = ["cell", "log", "scenario", "case", "estimator", "rmse", "max_error", "coverage", "band"]
    field.select(kept).write_csv(HERE / "leaderboard.csv", float_precision=3)
    draw_ranking(drives, days, HERE / "leaderboard.png")
    draw_days(traces, HERE / "leaderboard_errors.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CellwireWarning)
    field, faults, traces = [], [], {}
    for record in held_out(arguments.data):
        print(f"{record.cell}, {record.name}", flush=True)
        cases, signals = score(record, entrants(record.cell), [record.scenario], arguments.workers)
        field.append(cases)
        traces |= signals
        if record.scenario == "drive":
            faults.append(score(record, UNDER_OTHER_FAULTS, list(FAULTS), arguments.workers)[0])
    for case in pl.concat([*field, *faults]).drop_nulls("error").iter_rows(named=True):
        print(f"{case['estimator']} failed on {case['cell']}, {case['log']}: {case['error']}")
    car = against_the_gauge(arguments.data, IN_THE_CAR, arguments.workers).cases
    write_page(pl.concat(field), pl.concat(faults), traces, car)


if __name__ == "__main__":
    main()
