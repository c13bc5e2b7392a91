"""No command replaces a measurement that it was pointed at, however it was named."""

import io
import os
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
import work

from cellwire.runner import CellwireError, compare, read_log, run_sweep

CELL = ("--cell", "samsung-20r")
SWEEP = ("sweep", "coulomb", *CELL, "--grid", "soc0=.2,.5", "--workers", "1")
COMPARE = ("compare", "coulomb", *CELL, "--scenario", "clean", "--start-soc", "0.8", "--workers", "1")
LIVE = ("run", "coulomb", *CELL, "--log", "-")


@pytest.fixture(autouse=True)
def measurements(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("R/deep").mkdir(parents=True)
    table = pl.DataFrame(work.simulated_log(200))
    for name in ("a.csv", "b.csv", "results.csv", "deep/c.csv"):
        table.write_csv(f"R/{name}")
    table.write_parquet("R/d.parquet")
    table.write_json("R/e.json")
    Path("link.csv").symlink_to("R/a.csv")
    Path("link.png").symlink_to("R/a.csv")
    Path("L").symlink_to("R")
    os.link("R/a.csv", "hard.csv")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    yield
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("command", [SWEEP, COMPARE])
@pytest.mark.parametrize(
    ("logs", "out"),
    [
        ("R", "R/a.csv"),
        ("R", "R/results.csv"),
        ("R", "R/deep/c.csv"),
        ("R", "R/d.parquet"),
        ("R", "R/e.json"),
        ("R/*.csv", "R/a.csv"),
        ("R/*.csv@temperature=0", "R/a.csv"),
        ("R/a.csv", "R/a.csv"),
        ("R", "link.csv"),
        ("R", "hard.csv"),
        ("R", "L/a.csv"),
        ("L", "R/a.csv"),
    ],
)
def test_a_log_in_a_folder_or_pattern_is_refused_as_the_output(cellwire, command, logs, out):
    status, _, err = cellwire(*command, "--log", logs, "--out", out)
    assert status == 1 and "is an input" in err


@pytest.mark.parametrize("command", [SWEEP, COMPARE])
@pytest.mark.parametrize("out", ["R/mine.csv", "R/mine.parquet", "R/mine.json"])
def test_the_same_command_replaces_its_own_results(cellwire, command, out):
    for logs in ("R/[abm]*", "R/[abm]*"):
        assert cellwire(*command, "--log", logs, "--out", out)[0] == 0
    assert cellwire(*command, "--log", "R/a.csv", "R/b.csv", out, "--out", out)[0] == 0
    assert b"mine" not in Path(out).read_bytes()


def test_a_link_does_not_turn_a_log_into_a_picture(cellwire):
    for command in ((*SWEEP, "--log", "R", "--plot"), ("draw", "ekf", "--out")):
        status, _, err = cellwire(*command, "link.png")
        assert status == 1 and "another kind of file" in err


def test_standard_input_from_the_output_is_refused():
    with Path("R/a.csv").open() as feed:
        command = [sys.executable, "-m", "cellwire.runner.cli", *LIVE, "--out", "R/a.csv"]
        ran = subprocess.run(command, stdin=feed, capture_output=True, text=True)
    assert ran.returncode == 1 and "is an input" in ran.stderr


def test_a_pipe_may_replace_results_but_no_log(cellwire, monkeypatch):
    def piped(*flags):
        monkeypatch.setattr(sys, "stdin", io.StringIO(Path("R/a.csv").read_text()))
        return cellwire(*LIVE, *flags)

    Path("terse.csv").write_text("t,I,U\n0,1,3.9\n1,1,3.8\n2,2,3.7\n")
    Path("garbled.csv").write_text("time,current,soc\n?,1,1\n")
    for log in ("R/a.csv", "terse.csv", "garbled.csv"):
        status, _, err = piped("--out", log)
        assert status == 1 and "piped in" in err
    Path("soc.csv").write_text("time,soc,soc_std\n0,0.5,0.1\n1,0.5,0.1\n")
    for flags in ((), (), ("--record", "current"), ("--record", "current")):
        assert piped("--out", "soc.csv", *flags)[0] == 0


def test_files_that_only_some_cases_read_are_kept_too(write):
    diagram = write(
        "replay.yaml",
        """
        time: {duration: 10}
        blocks: {load: {type: current_source, waveform: file, file: R/a.csv}}
        outputs: {current: load.current}
        """,
    )
    with pytest.raises(CellwireError, match="is an input"):
        run_sweep(diagram, grid={"load.file": ["R/a.csv", "R/b.csv"]}, out="R/b.csv")
    with pytest.raises(CellwireError, match="is an input"):
        run_sweep("coulomb", "samsung-20r", read_log("R/a.csv"), out="R/a.csv")
    with pytest.raises(CellwireError, match="is an input"):
        run_sweep("coulomb", "samsung-20r", fleet=write("fleet.csv", "log\nR/a.csv\n"), out="R/a.csv")


def test_a_comparison_keeps_a_log_that_it_could_not_score():
    comparison = compare("coulomb", "samsung-20r", ["R/a.csv@start-soc=0.8", "R/b.csv"], "clean", workers=1)
    with pytest.raises(CellwireError, match="is an input"):
        comparison.save("R/b.csv")
