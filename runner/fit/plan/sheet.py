"""A plan as the rows that a cycler's operator enters."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...files.output import PathLike, whole_file
from .planning import Plan
from .steps import Loop, PlannedTest, Step

STEP_HEADER = ("Step", "Action", "Chamber (°C)", "Set to", "Until", "Log every (s)")
PROFILE_HEADER = ("Duration (s)", "Action", "Current (A)")
_ACTIONS = {"rest": "Rest", "discharge": "CC discharge", "charge": "CC charge", "hold": "CV charge"}

Row = tuple[str, ...]


def step_rows(test: PlannedTest) -> list[Row]:
    """Numbered from 1, as on a cycler."""
    rows: list[Row] = []
    for step in test.steps:
        if isinstance(step, Loop):
            first, after = len(rows) + 1, len(rows) + len(step.steps) + 2
            rows += [_row(inner, after) for inner in step.steps]
            rows.append(
                (f"Go to step {first}", "", "", f"the cut-off, after about {step.turns:.0f} turns", "")
            )
        else:
            rows.append(_row(step, None))
    return [(str(number), *row) for number, row in enumerate(rows, 1)]


def profile_rows(plan: Plan, name: str) -> list[Row]:
    """Currents have no sign, because cyclers differ in theirs."""
    return [
        (f"{seconds:g}", _ACTIONS[_action(current)], f"{abs(current):g}")
        for seconds, current in plan.profiles[name]
    ]


def files_of(plan: Plan, path: PathLike) -> list[Path]:
    """The table of steps, and beside it one for each profile."""
    steps = Path(path)
    return [steps, *(steps.with_stem(f"{steps.stem}_{name}") for name in plan.profiles)]


def write_plan(plan: Plan, path: PathLike) -> None:
    steps = [(f"{test.name}.csv", *row) for test in plan.tests for row in step_rows(test)]
    tables: Sequence[Sequence[Row]] = [
        [("Log file", *STEP_HEADER), *steps],
        *([PROFILE_HEADER, *profile_rows(plan, name)] for name in plan.profiles),
    ]
    for file, rows in zip(files_of(plan, path), tables, strict=True):
        # Excel needs the mark to read ° rightly.
        with whole_file(file) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as stream:
            csv.writer(stream).writerows(rows)


def _row(step: Step, after_loop: int | None) -> Row:
    if step.action == "profile":
        action, setting = "Profile", f"{step.profile}, repeated"
    elif step.action == "hold":
        action, setting = _ACTIONS["hold"], f"{step.voltage:g} V"
    else:
        action, setting = _ACTIONS[step.action], f"{step.current:g} A" if step.current else ""
    until = ", or ".join(_ends(step, after_loop))
    return action, f"{step.temperature:g}", setting, until, "1" if after_loop else "10"


def _ends(step: Step, after_loop: int | None) -> Iterator[str]:
    if step.seconds:
        yield f"{step.seconds / 60:g} min" if step.seconds % 60 == 0 else f"{step.seconds:g} s"
    if step.action == "hold":
        yield f"{step.current:g} A"
    elif step.voltage:
        leaves = f" and then go to step {after_loop}" if after_loop and step.action != "charge" else ""
        yield f"{step.voltage:g} V{leaves}"


def _action(current: float) -> str:
    return "discharge" if current > 0 else "charge" if current < 0 else "rest"
