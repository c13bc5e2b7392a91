"""Differences, tables and figures."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.text import Text
from scipy import stats
from scipy.io import loadmat
from toy_cell import CELL

from cellwire.runner import CellwireError, compare, load_cell

ODD = r"[a_b] & 50% <c> #1 \x $5 | {d}"
METHODS = {"ekf": "ekf", "slow_ekf": ("ekf", {"soc_noise": 1e-7}), ODD: ("ekf", {"soc_noise": 1e-2})}


@pytest.fixture(scope="module")
def comparison(drive, tmp_path_factory):
    (cell := tmp_path_factory.mktemp("cell") / "toy.yaml").write_text(CELL)
    logs = {f"run{seed}.csv": drive(600, seed=seed) for seed in range(3)}
    return compare(METHODS, load_cell(cell), logs, {"soc0": [0.3, 0.9], "voltage_noise": 0.01})


def test_an_interval_is_that_of_a_paired_t_test_over_the_logs(comparison):
    by_log = comparison.cases.group_by("estimator", "log", maintain_order=True).agg(pl.col("crps").mean())
    pairs = comparison.differences("crps").rows(named=True)
    assert len(pairs) == 6
    for pair in pairs:
        test = stats.ttest_rel(
            *(by_log.filter(estimator=pair[key])["crps"] for key in ("estimator", "against"))
        )
        assert (pair["low"], pair["high"]) == pytest.approx(test.confidence_interval())
        assert pair["distinct"] == (test.pvalue < 0.05)


def test_methods_that_each_win_on_a_log_cannot_be_told_apart(cell, drive):
    methods = {name: ("coulomb", {"soc0": soc0}) for name, soc0 in (("a", 0.7), ("b", 0.79), ("far", 0.2))}
    logs = [drive(300, soc0, seed) for seed, soc0 in enumerate((0.7, 0.8, 0.8))]
    pairs = compare(methods, cell, logs, "clean").differences()
    verdicts = {(row["estimator"], row["against"]): row["distinct"] for row in pairs.rows(named=True)}
    assert (verdicts["a", "b"], verdicts["far", "a"]) == (False, True)
    alone = compare(methods, cell, logs[0], "clean").differences()
    assert (alone["low"].count(), alone["distinct"].any()) == (0, False)


def test_a_markdown_table_has_the_ranking(comparison, tmp_path):
    comparison.save(tmp_path / "t.md", labels={"ekf": "Ours $x_1$"}, scores=["mae"])
    lines = [line for line in (tmp_path / "t.md").read_text("utf-8").splitlines() if line.startswith("| ")]
    heading, *rows = ([cell.strip(" *") for cell in line[1:-1].split(" | ")] for line in lines)
    assert heading == ["Method", "MAE", "ΔRMSE"]
    assert [float(row[1]) for row in rows] == pytest.approx(comparison.summary()["mae"].to_list(), abs=0.005)
    assert {"Ours $x_1$", "slow ekf"} < {row[0] for row in rows}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_tables_compile_whatever_the_names_and_fit_their_columns(comparison, tmp_path):
    comparison.save(tmp_path / "wide.tex", paper="two-column", labels={"ekf": r"$H_\infty$ & 5°"})
    comparison.save(tmp_path / "narrow.tex", paper="one-column", labels={ODD: "A longer name"})
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs}\textwidth=7.16in\columnsep=0.16in"
        r"\begin{document}Text.\input{wide}\input{narrow}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, input="", timeout=120)
    assert done.returncode == 0 and r"Overfull \hbox" not in done.stdout, done.stdout


def test_a_printed_figure_shows_what_was_scored_in_readable_type_and_distinct_lines(comparison):
    show = ["slow_ekf", "ekf", "run1.csv", "told 30%"]
    figure = comparison.plot(show=show, zoom=(120, 180), paper="one-column", labels={"ekf": "Ours"})
    figure.draw_without_rendering()
    above, below = figure.axes
    scored = comparison.cases.filter(estimator="ekf", log="run1.csv", case="told 30%")["rmse"].item()
    assert np.sqrt(np.mean(below.lines[2].get_ydata()[60:] ** 2)) == pytest.approx(scored)
    assert above.child_axes[0].get_xlim() == (2, 3)
    assert len({line.get_linestyle() + line.get_marker() for line in above.lines}) == 3
    texts = [text for text in figure.findobj(Text) if text.get_text()]
    assert figure.get_figwidth() == 3.5 and min(text.get_fontsize() for text in texts) >= 7
    words = " ".join(text.get_text() for text in texts)
    assert "Ours" in words and "run1" not in words and "_" not in words
    assert len(below.collections) == 1
    assert not comparison.plot(zoom=False, bands=False).axes[1].collections


def test_a_diagram_that_has_changed_since_is_not_drawn(cell, drive, write):
    write("inner.yaml", "based_on: coulomb\n")
    text = "inputs: [current]\nblocks: {a: {diagram: inner}}\nwires: [current -> a]\noutputs: {soc: a.soc}"
    comparison = compare(write("outer.yaml", text), cell, drive(300), "clean")
    write("inner.yaml", "based_on: coulomb\nset: {soc0: 0.25}\n")
    with pytest.raises(CellwireError, match="no longer gives what was scored"):
        comparison.plot()


def test_the_command_writes_each_plot_as_its_own_file(cellwire, on_file):
    flags = ["--figures", "plots", "--figure-format", "svg", "--plot", "one.pdf", "--label", "colomb=Count"]
    status, _, err = cellwire("compare", "coulomb", *on_file, "--scenario", "clean", *flags)
    assert (status, "Did you mean 'coulomb'" in err) == (0, True)
    assert sorted(file.name for file in Path("plots").iterdir()) == [
        "clean_drive_whole_run.svg",
        "clean_ranking.svg",
    ]
    assert Path("one.pdf").read_bytes().startswith(b"%PDF")


def test_a_comparison_for_matlab(comparison, tmp_path):
    comparison.save(tmp_path / "scores.mat")
    stored = loadmat(tmp_path / "scores.mat", simplify_cells=True)
    assert list(stored["cases"]["xCase"]) == comparison.cases["case"].to_list()
    assert list(stored["summary"]["estimator"]) == comparison.summary()["estimator"].to_list()
    np.testing.assert_array_equal(stored["cases"]["coverage"], comparison.cases["coverage"].to_numpy())
