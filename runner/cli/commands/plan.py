"""``cellwire plan``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...errors import CellwireError
from ..terminal import print_table, say_written

if TYPE_CHECKING:
    from ...fit.plan.planning import Plan

_TEMPERATURES = "The temperatures of use in °C, with commas. The lowest and the highest are enough."
_HOURS = "The hours that the cycler is free. By default, enough for all tests."
_OUT = "Also write the steps as a table, and each load profile beside it."


def command(
    capacity: Annotated[float, typer.Option(metavar="AH", help="The cell's rated capacity.")],
    full_voltage: Annotated[float, typer.Option(metavar="V", help="Where a full charge ends.")],
    cut_off: Annotated[float, typer.Option(metavar="V", help="Where a discharge ends.")],
    temperatures: Annotated[str, typer.Option(metavar="LOW,HIGH", help=_TEMPERATURES)] = "25",
    hours: Annotated[float | None, typer.Option(metavar="H", help=_HOURS)] = None,
    max_discharge: Annotated[
        float | None, typer.Option(metavar="A", help="The peak current of the loads. By default, 2C.")
    ] = None,
    max_charge: Annotated[
        float | None, typer.Option(metavar="A", help="The largest current in charge. By default, C/2.")
    ] = None,
    end_current: Annotated[
        float | None, typer.Option(metavar="A", help="Where a full charge ends. By default, C/20.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="PLAN.csv", help=_OUT)] = None,
) -> None:
    """List the tests to run on a cycler for a good fit, step by step."""
    from ...files.output import check_output
    from ...fit.plan.planning import plan_tests
    from ...fit.plan.sheet import files_of, write_plan

    try:
        used = [float(part) for part in temperatures.replace("−", "-").split(",")]
    except ValueError:
        raise CellwireError(f"--temperatures is a list of °C such as -10,40, not '{temperatures}'.") from None
    plan = plan_tests(
        capacity,
        full_voltage=full_voltage,
        cut_off=cut_off,
        temperatures=used,
        hours=hours,
        max_discharge=max_discharge,
        max_charge=max_charge,
        end_current=end_current,
    )
    files = [check_output(file, (), [".csv"]) for file in files_of(plan, check_output(out))] if out else []
    if out:
        write_plan(plan, out)
    _show(plan)
    say_written(*files)


def _show(plan: Plan) -> None:
    from ...fit.plan.sheet import PROFILE_HEADER, STEP_HEADER, profile_rows, step_rows

    print(f"{len(plan.tests)} tests on one cell of {plan.capacity:g} Ah, in about {plan.hours:.0f} hours.")
    print("Check each current and temperature against the data sheet, and set the cycler's safety limits.")
    print("Log time, current, voltage and the cell's surface temperature, in one file for each test.")
    for test in plan.tests:
        print(f"\n{test.name}.csv {test.purpose}. It takes about {test.hours(plan.capacity):.0f} hours.")
        print_table(STEP_HEADER, step_rows(test), left=5)
    for name in plan.profiles:
        print(f"\nThe profile {name}. A charge in it ends early at {plan.full_voltage:g} V.")
        print_table(PROFILE_HEADER, profile_rows(plan, name), left=2)
    if plan.left_out:
        names = ", ".join(f"{test.name} ({test.hours(plan.capacity):.0f} h)" for test in plan.left_out)
        print(f"\nThere is no time for these, of which the first would help most: {names}.")
    logs = [f"{'--validate ' * test.is_check}{test.name}.csv" for test in plan.tests[1:]]
    print(
        f"\nThen run: cellwire fit {' '.join(sorted(logs, key=lambda word: word.startswith('-')))} "
        f"--capacity {plan.capacity:g} --start-soc 1 --full-voltage {plan.full_voltage:g} "
        f"--cut-off {plan.cut_off:g} --out mine.yaml"
    )
