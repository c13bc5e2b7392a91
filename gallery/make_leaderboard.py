"""Score every shipped estimator on held-out data, and write gallery/leaderboard.md.

python gallery/make_leaderboard.py ../shared
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import polars as pl
from leaderboard_parts import tables, trials
from leaderboard_parts.car import against_the_gauge
from leaderboard_parts.pictures import draw_days, draw_ranking
from leaderboard_parts.scoring import (
    BEST,
    EARLIER,
    FAULTS,
    UNDER_OTHER_FAULTS,
    Traces,
    entrants,
    held_out,
    score,
)

from cellwire.runner import CellwireWarning
from cellwire.runner.datasets import DATA_SETS

HERE = Path(__file__).parent
IN_THE_CAR = (BEST, EARLIER, "classic_gauge", "ekf")


def write_page(
    field: pl.DataFrame, faults: pl.DataFrame, traces: Traces, car: pl.DataFrame, **sections: str
) -> None:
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
        **sections,
    )
    (HERE / "leaderboard.md").write_text(text, encoding="utf-8")
    kept = [
        "cell",
        "log",
        "scenario",
        "case",
        "estimator",
        "crps",
        "rmse",
        "max_error",
        "coverage",
        "band",
        "mismatch",
    ]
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
    records = held_out(arguments.data)
    for record in records:
        print(f"{record.cell}, {record.name}", flush=True)
        cases, signals = score(record, entrants(record.cell), [record.scenario], arguments.workers)
        field.append(cases)
        traces |= signals
        if record.scenario == "drive":
            faults.append(score(record, UNDER_OTHER_FAULTS, list(FAULTS), arguments.workers)[0])
    for case in pl.concat([*field, *faults]).drop_nulls("error").iter_rows(named=True):
        print(f"{case['estimator']} failed on {case['cell']}, {case['log']}: {case['error']}")
    car = against_the_gauge(arguments.data, IN_THE_CAR, arguments.workers).cases
    one_of_each = {record.group: record for record in records if record.scenario == "drive"}
    write_page(
        pl.concat(field),
        pl.concat(faults),
        traces,
        car,
        lives=trials.lives(arguments.data, arguments.workers),
        events=trials.events(one_of_each.values(), arguments.workers),
        hindsight=trials.hindsight(records, arguments.workers),
        new_cells=trials.new_cells(arguments.data, arguments.workers),
    )


if __name__ == "__main__":
    main()
