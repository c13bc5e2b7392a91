"""A battery's health, or a fleet's, as one HTML file that needs nothing else and runs no script."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import polars as pl

from ...blocks.core.curves import nominal
from ..errors import counted
from ..plots.page import Markup, notice, picture, table, tag, whole_page
from .findings import COLUMNS, Findings
from .forecast import CHANCE
from .pictures import (
    capacity_figure,
    cells_figure,
    curves_figure,
    fleet_figure,
    resistance_figure,
    usage_figure,
)

_MOST_ROWS = 2000
Shown = Mapping[str, tuple[str, float, str]]
"""For each column its heading, a factor and a format."""
_CYCLES: Shown = {
    "time": ("Day", 1 / 86400, ",.1f"),
    "cycle": ("Discharge", 1, ",.0f"),
    "equivalent_cycles": ("Equivalent cycles", 1, ",.1f"),
    "usable_capacity": ("Usable (Ah)", 1, ".4g"),
    "measured_capacity": ("Counted (Ah)", 1, ".4g"),
    "health": ("Health (%)", 100, ".1f"),
    "health_std": ("±3σ", 300, ".1f"),
    "resistance": ("R0 (mΩ)", 1e3, ".3g"),
    "temperature": ("°C", 1, ".1f"),
}
_CELLS: Shown = {
    "cell": ("Cell", 1, ".0f"),
    "usable_capacity": ("Usable (Ah)", 1, ".4g"),
    "usable_capacity_std": ("±3σ", 3, ".2g"),
    "resistance": ("R0 (mΩ)", 1e3, ".3g"),
    "self_discharge": ("Self-discharge (points a month)", 100, "+.1f"),
    "outlier": ("Stands out by", 1, ""),
}
FLEET: Shown = {
    "rank": ("Rank", 1, ".0f"),
    "battery": ("Battery", 1, ""),
    "health": ("Health (%)", 100, ".1f"),
    "health_std": ("±3σ", 300, ".1f"),
    "resistance": ("R0 (mΩ)", 1e3, ".3g"),
    "equivalent_cycles": ("Cycles", 1, ",.0f"),
    "days_left_least": ("Days to 80%, from", 1, ",.0f"),
    "days_left_most": ("to", 1, ",.0f"),
    "outlier": ("Stands out by", 1, ""),
}


def health_page(health: Findings) -> str:
    series, parallel = health.connection
    about = (
        f"Estimated with the cell file {health.cell.name}, with hindsight."
        if health.cell
        else "Counted, with no cell file."
    )
    about += f" Figures are of the mean cell of {series} in series and {parallel} in parallel." * (
        series * parallel > 1
    )
    return whole_page(
        f"Health of {health.name}",
        tag("p", f"{about} Cellwire {version('cellwire')}.", class_="quiet"),
        _listed(health.summary()),
        notice("Suspected faults", health.faults, "notice failed"),
        notice("Warnings", health.warnings, "notice"),
        _sections(health),
        tag("h2", "What the logs cannot tell"),
        _listed(
            [*health.limits, *["No sensor fault was suspected."] * bool(health.cell and not health.faults)]
        ),
        tag("h2", "Details"),
        tag("details", tag("summary", "Every cycle"), _table(health.table, _CYCLES)),
        tag(
            "details",
            tag("summary", "The columns of the table file"),
            tag("dl", ([tag("dt", name), tag("dd", text)] for name, text in COLUMNS.items())),
        ),
        tag("details", tag("summary", "How the logs were read"), _listed(health.notes)),
    )


def fleet_page(batteries: pl.DataFrame) -> str:
    known = batteries.drop_nulls("health")

    def texts(column: str) -> list[str]:
        return [f"{name}: {text}" for name, text in batteries.drop_nulls(column)["battery", column].rows()]

    return whole_page(
        f"Health of {len(batteries):,} batteries",
        tag("p", f"The least healthy come first. Cellwire {version('cellwire')}.", class_="quiet"),
        notice("Could not be assessed", texts("error"), "notice failed"),
        notice(counted(batteries["outlier"].count(), "outlier").capitalize(), texts("outlier"), "notice"),
        picture(fleet_figure(known), "Health by rank and by use") if len(known) else None,
        _table(batteries, FLEET),
        notice("Warnings", texts("warning"), "notice"),
    )


def in_words(rows: pl.DataFrame, shown: Shown) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of those columns that hold anything."""
    shown = {name: how for name, how in shown.items() if rows[name].count()}

    def text(value: Any, factor: float, form: str) -> str:
        return "" if value is None else format(value * factor, form) if form else value

    lines = [[text(row[name], *how[1:]) for name, how in shown.items()] for row in rows.iter_rows(named=True)]
    return [heading for heading, _, _ in shown.values()], lines


def _sections(health: Findings) -> Iterator[Markup]:
    if figure := capacity_figure(health):
        caption = (
            "Each dot is a discharge from a full charge to the cut-off, "
            "at the current and temperature that it had."
        )
        if health.cell:
            amperes, celsius = (
                nominal(health.cell.values[f"reference_{key}"]) for key in ("current", "temperature")
            )
            end = f"{health.cut_off:g} V" if health.cut_off else "an SOC of 0"
            estimate = (
                f"The estimate is the charge from full to {end}, at {amperes:.3g} A and {celsius:g} °C. "
            )
            caption = estimate + caption * bool(health.table["measured_capacity"].count())
        if health.forecast.kind == "expected":
            caption += (
                f" The forecast is meant to hold {CHANCE:.0%} of the time, "
                "and cannot foresee a sudden failure."
            )
        yield from _section("Capacity", caption, figure)
    if figure := resistance_figure(health):
        caption = "The band is ±3σ. The whole circuit is taken to grow by one factor."
        yield from _section(
            "Resistance", caption if health.cell else "The median of each cycle's load steps.", figure
        )
    if health.cells is not None:
        yield from _section(
            "Cells",
            "At the end of the record, and counted from 0. Outliers are red.",
            cells_figure(health.cells),
        )
        yield tag("details", tag("summary", "Every cell"), _table(health.cells, _CELLS))
    if health.curves:
        caption = (
            f"From steady charges at about {health.curves[0].current:.3g} A. "
            "A peak that shrinks shows lost lithium or "
            "active material, and one that moves to the right shows more resistance."
        )
        yield from _section("Incremental capacity", caption, curves_figure(health))
    if health.usage:
        yield from _section(
            "Use",
            "The hours by SOC include those in which the logger was off." * bool(health.cell),
            usage_figure(health),
        )


def _section(heading: str, caption: str, figure: Any) -> list[Markup]:
    return [tag("h2", heading), tag("p", caption, class_="quiet"), picture(figure, heading)]


def _listed(texts: Iterable[str]) -> Markup:
    return tag("ul", (tag("li", text) for text in texts))


def _table(rows: pl.DataFrame, shown: Shown) -> Sequence[Markup | None]:
    headings, lines = in_words(rows.head(_MOST_ROWS), shown)
    rest = tag("p", f"The first {_MOST_ROWS:,} of {len(rows):,} rows.", class_="quiet")
    body = ([tag("td", text) for text in line] for line in lines)
    return [table((tag("th", text) for text in headings), body), rest if len(rows) > _MOST_ROWS else None]
