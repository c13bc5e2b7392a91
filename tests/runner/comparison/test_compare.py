import csv
import dataclasses
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from cellwire.runner import CellwireError, CellwireWarning, Simulation, load_cell
from cellwire.runner.comparison import compare

FRAGILE_PLUGIN = """
    import jax.numpy as jnp
    from cellwire.blocks import Block, Input, Output

    class RootOfVoltage(Block):
        voltage = Input("V")
        soc = Output("1")

        def step(self, state, dt, inputs):
            return state, {"soc": jnp.sqrt(inputs["voltage"] - 2)}
"""


def test_the_counters_error_in_the_field_test_has_a_closed_form(cell, drive):
    log = drive(900)
    cases = compare("coulomb", cell, log).cases
    expected = []
    for first in (0, 300):
        elapsed = np.arange(60, 900 - first)
        for drift in (1 / 40 / 3600, -1 / 40 / 3600):
            error = 0.5 - drift * elapsed - log.reference[first]
            expected.append(100 * np.sqrt(np.mean(error**2)))
    assert cases["rmse"].to_list() == pytest.approx(expected)
    assert cases["samples"].to_list() == [840, 840, 540, 540]


def test_a_counter_is_exact_on_the_clean_log(cell, drive):
    assert compare("coulomb", cell, drive(), "clean").cases["max_error"].item() < 1e-9


def test_a_filter_outranks_the_counter_that_is_always_there(cell, drive):
    summary = compare("ekf", cell, drive()).summary()
    assert summary["estimator"].to_list() == ["ekf", "coulomb"]
    assert summary["rmse"][0] < 1.5 < 10 < summary["rmse"][1]
    assert summary["coverage"].is_null().to_list() == [False, True]


def test_scores_depend_on_the_seed_and_not_on_workers_or_company(cell, drive):
    def scores(logs, **options):
        return compare("ekf", cell, logs, **options).cases.filter(log="drive0").drop("step_us")

    alone = scores([drive()], workers=1)
    assert alone.equals(scores([drive(seed=1), drive()], workers=3))
    assert not alone.equals(scores([drive()], seed=1))


def test_a_trace_is_the_run_that_was_scored(cell, drive):
    log = drive()
    comparison = compare("ekf", cell, log, {"soc0": 0.3}, record="ekf.innovation")
    trace = comparison.traces["ekf", "scenario", "drive0", "whole run"]
    direct = Simulation("ekf", cell, {"soc0": 0.3}, record=["ekf.innovation"]).run(log)
    np.testing.assert_array_equal(trace["ekf.innovation"], direct["ekf.innovation"])
    assert comparison.cases["rmse"][0] == pytest.approx(direct.errors(after=60).rmse)


def test_a_setting_goes_to_the_diagrams_that_have_it(cell, drive):
    plain, changed = (compare("ekf", cell, drive(), settings=s).summary() for s in ({}, {"soc_noise": 1e-3}))
    assert (plain["rmse"] == changed["rmse"]).to_list() == [False, True]
    with pytest.raises(CellwireError, match="Did you mean 'soc_noise'"):
        compare("ekf", cell, drive(), settings={"soc_noize": 1})


def test_failures_are_rows_and_rank_last(cell, drive, write, cellwire, on_file):
    write("root.py", FRAGILE_PLUGIN)
    write(
        "root.yaml",
        "inputs: [voltage]\nblocks: {r: root_of_voltage}\nwires: [voltage -> r]\noutputs: {soc: r.soc}",
    )
    write("typo.yaml", "inputs: [voltage]\nblocks: {r: no_such_block}\n")
    write("notes.csv", "nothing,here\n")
    write("some.yaml", "dropouts: [0, 0.5]\n")
    status, out, err = cellwire(
        "compare", "root.yaml", "typo.yaml", "ekf", *on_file, "notes.csv", "--scenario", "some.yaml",
        "--plugin", "root.py", "--out", "cases.csv",
    )  # fmt: skip
    assert status == 0
    assert [line.split()[0] for line in out.strip().splitlines()[2:6]] == ["ekf", "coulomb", "root", "typo"]
    assert "gave NaN" in err
    assert "no block type 'no_such_block'" in err
    scored = pl.read_csv("cases.csv").drop_nulls("rmse")
    assert (len(scored), set(scored["log"]), scored["error"].count()) == (5, {"drive.csv"}, 0)


def test_a_band_that_misses_the_truth_is_pointed_out(cellwire, on_file, write):
    for name, std in (("sure", 0.001), ("modest", 0.3)):
        blocks = f"blocks: {{soc: {{type: constant, value: 0.5}}, std: {{type: constant, value: {std}}}}}"
        write(f"{name}.yaml", f"inputs: [current]\n{blocks}\noutputs: {{soc: soc, soc_std: std}}")
    assert "Do not rely on the soc_std of sure:" in cellwire("compare", "sure", "modest", *on_file)[2]


def test_a_log_without_a_reference_is_refused(cell, drive):
    with pytest.raises(CellwireError, match=r"no reference SOC.*--start-soc"):
        compare("ekf", cell, dataclasses.replace(drive(), reference=None))


def test_a_log_that_the_cell_was_fitted_on_is_pointed_out(cell, drive):
    seen, new = drive(), drive(seed=1)
    fitted = load_cell(cell).replace({"sources": [{"fingerprint": seen.fingerprint}]})
    with pytest.warns(CellwireWarning, match="^drive0 was used to fit"):
        compare("coulomb", fitted, [seen[100:], new])
    assert not compare("coulomb", fitted, new).warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["parts/../demo_missing"], "no diagram"),
        (["ekf", "drve.csv"], "Did you mean 'drive.csv'"),
        (["ekf", "--scenario", "feild"], "Did you mean 'field'"),
        (["ekf", "--out", "drive.csv"], "is an input"),
        (["ekf", "--report", "report.pdf"], "must end in .html"),
        (["ekf", "--workers", "0"], "--workers"),
    ],
)
def test_mistakes_on_the_command_line(cellwire, on_file, arguments, message):
    status, _, err = cellwire("compare", *arguments, *on_file)
    assert status == 1
    assert message in err


def test_a_shown_scenario_can_be_copied_and_edited(cellwire, on_file, write):
    text = cellwire("compare", "--show-scenario", "field")[1]
    write("mine.yaml", text.replace("start: [0, 0.333333]", "start: [0, 0.2, 0.4]"))
    assert cellwire("compare", "coulomb", *on_file, "--scenario", "mine.yaml", "--out", "c.json")[0] == 0
    stored = json.loads(Path("c.json").read_text())
    assert (stored["format"], len(stored["cases"])) == (1, 6)
    assert stored["summary"][0]["rmse"] == pytest.approx(np.mean([row["rmse"] for row in stored["cases"]]))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text(cell, drive, tmp_path):
    markup, formula = '"><script>alert(1)</script> $\\x$ 電池', "=1+1;@SUM(A1)"
    comparison = compare(
        {markup: "ekf"},
        dataclasses.replace(load_cell(cell), name=markup),
        {formula: drive(), markup: drive(seed=1)},
        {"title": markup},
        traces=True,
    )
    comparison.save(tmp_path / "report.html")
    comparison.save(tmp_path / "cases.csv")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert markup in page.text
    assert not {"script", "link", "a", "iframe"} & set(page.tags)
    sources = [value for name, value in page.attributes if name in ("src", "href")]
    assert [source[:22] for source in sources] == ["data:image/png;base64,"] * 2
    with (tmp_path / "cases.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["log"] == "'=1+1;'@SUM(A1)"


def test_a_raw_samsung_workbook_is_scored_as_the_field_test_says(shared):
    from python_calamine import CalamineWorkbook

    path = shared / "data/samsung-20r/02_24_2016_SP20-2_0C_DST_80SOC.xls"
    with pytest.warns(CellwireWarning, match="used to fit"):
        comparison = compare("ekf", "samsung-20r", path, record="temperature")
    trace = next(iter(comparison.traces.values()))
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        header, *rows = book.get_sheet_by_name(
            next(n for n in book.sheet_names if "Channel" in n)
        ).to_python()
    column = {name: np.array([row[i] for row in rows]) for i, name in enumerate(header)}
    taken_out = column["Discharge_Capacity(Ah)"] - column["Charge_Capacity(Ah)"]
    first = np.argmax(column["Step_Index"] == 7)
    np.testing.assert_allclose(trace.reference, 1 - (taken_out - taken_out.min())[first:] / 2, atol=1e-4)
    assert set(trace["temperature"]) == {0}
