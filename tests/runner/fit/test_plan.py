"""The test plan, as an operator reads it."""

import csv
from pathlib import Path

import pytest

from cellwire.runner import plan_tests

CELL = ("--capacity", 5, "--full-voltage", 4.2, "--cut-off", 2.5)


def table(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_no_step_passes_the_limits_or_charges_a_cold_cell(cellwire):
    limits = "--max-discharge", 7, "--max-charge", 1.5
    status, out, _ = cellwire("plan", *CELL, *limits, "--temperatures", "-20,50", "--out", "plan.csv")
    assert status == 0 and "--validate check_25C.csv" in out
    steps = table("plan.csv")
    assert {"-20", "25", "50"} < {step["Chamber (°C)"] for step in steps}
    for step in steps:
        loads = [(step["Action"], step["Set to"].removesuffix(" A"))]
        if step["Action"] == "Profile":
            profile = table(f"plan_{step['Set to'].partition(',')[0]}.csv")
            loads = [(row["Action"], row["Current (A)"]) for row in profile]
        for action, amperes in loads:
            if action == "CC charge":
                assert float(amperes) <= 1.5 and 10 <= float(step["Chamber (°C)"]) <= 45
                assert "4.2 V" in step["Until"] or step["Action"] == "Profile"
            if action == "CC discharge":
                assert float(amperes) <= 7 and "2.5 V" in step["Until"]


def test_the_cut_off_leads_out_of_each_loop(cellwire):
    cellwire("plan", *CELL, "--out", "plan.csv")
    steps = table("plan.csv")
    ends = [at for at, step in enumerate(steps) if step["Action"].startswith("Go to")]
    assert len(ends) == 3
    for at in ends:
        first = at - int(steps[at]["Step"]) + int(steps[at]["Action"].split()[-1])
        assert steps[first]["Until"].endswith(f"go to step {steps[at + 1]['Step']}")


def test_fewer_hours_keep_the_ends_of_the_range_and_say_what_is_left_out():
    given = {"full_voltage": 4.2, "cut_off": 2.5, "temperatures": [-10, 40]}
    short, whole = plan_tests(5, **given, hours=45), plan_tests(5, **given)
    assert short.hours <= 45 < whole.hours and not whole.left_out
    assert {test.temperature for test in short.tests} == {-10, 25, 40}
    assert sorted(x.name for x in (*short.tests, *short.left_out)) == sorted(x.name for x in whole.tests)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--hours 5", "shortest plan takes 13 hours"),
        ("--hours nan", "positive number"),
        ("--temperatures 273,318", "°C"),
        ("--temperatures cold", "such as -10,40"),
        ("--cut-off 4.3", "above the cut-off"),
        ("--max-discharge 10000", "Give amperes"),
        ("--end-current 3", "below the current of the charge"),
        ("--out plan.txt", ".csv"),
    ],
)
def test_a_wrong_request_is_refused(cellwire, tmp_path, flags, cause):
    status, out, complaint = cellwire("plan", *CELL, *flags.split())
    assert status == 1 and cause in complaint and not out and not list(tmp_path.iterdir())
