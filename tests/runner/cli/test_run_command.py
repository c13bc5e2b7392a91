import io
import re
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest
import work
from shipped_names import ONE_FOR_EACH_FILE

from cellwire.runner.files.shipped import listed_diagrams

EKF = ("run", "ekf", "--cell", "samsung-20r")
PLUGIN = """
    from cellwire.blocks import Block, Output, Parameter

    class Seven(Block):
        times = Parameter(default=1)
        y = Output()

        def step(self, state, dt, inputs):
            return state, {"y": 7 * self.times}
"""


@pytest.fixture
def log(tmp_path):
    pl.DataFrame(work.simulated_log(400)).write_csv(tmp_path / "log.csv")
    return "log.csv"


@pytest.mark.parametrize("diagram", ["ekf", "ukf"])
def test_on_a_measured_drive_cycle_the_error_is_under_one_point(cellwire, shared, tmp_path, diagram):
    workbook = shared / "data/samsung-20r/11_11_2015_SP20-2_US06_80SOC.xls"
    flags = ("--set", "soc0=0.5", "--out", "soc.csv", "--plot", "soc.png")
    status, out, err = cellwire("run", diagram, "--cell", "samsung-20r", "--log", workbook, *flags)
    assert status == 0 and "25 °C" in err
    assert float(re.search(r"drive profile\s+(\S+)", out)[1]) < 1
    written = pl.read_csv(tmp_path / "soc.csv")
    assert written.columns == ["time", "soc", "soc_std"] and written.height == 11_898
    assert (tmp_path / "soc.png").read_bytes().startswith(b"\x89PNG")


def test_the_usable_reference_scores_only_the_usable_soc(cellwire, shared):
    flags = ("--cell", "lg-hg2", "--log", shared / "data/lg-hg2/589_Cap_1C.csv", "--reference", "usable")
    status, out, _ = cellwire("run", "ekf_bp_fusion", *flags)
    assert status == 0 and re.findall(r"(\w+) +whole run", out) == ["soc_usable"]
    assert "ekf has none" in cellwire("run", "ekf", *flags)[2]


def test_demo_needs_no_files_says_it_is_simulated_and_the_filters_beat_the_counter(cellwire):
    status, out, _ = cellwire("run", "demo")
    rmse = {name: float(value) for name, value in re.findall(r"(\w+)_soc\s+whole run\s+(\S+)", out)}
    assert status == 0 and "simulated" in out
    assert max(rmse["ekf"], rmse["recommended"]) < 3 < 10 < rmse["coulomb"]


def test_live_lines_give_the_same_answers_as_the_file(cellwire, log, tmp_path, monkeypatch):
    assert "25 °C is used" in cellwire(*EKF, "--log", log, "--out", "file.csv")[2]
    monkeypatch.setattr(sys, "stdin", io.StringIO((tmp_path / log).read_text() + "3,1,3.7\n"))
    status, out, err = cellwire(*EKF, "--log", "-", "--out", "live.csv")
    assert status == 0 and "out of place" in err
    for table in (pl.read_csv(io.StringIO(out)), pl.read_csv(tmp_path / "live.csv")):
        np.testing.assert_allclose(
            table.to_numpy(), pl.read_csv(tmp_path / "file.csv").to_numpy(), rtol=1e-12
        )


def test_a_saved_state_carries_a_run_on(cellwire, log, tmp_path):
    cellwire(*EKF, "--log", log, "--out", "whole.parquet")
    cellwire(*EKF, "--log", log, "--time", ":199", "--save-state", "state.json")
    cellwire(*EKF, "--log", log, "--time", "200:", "--resume", "state.json", "--out", "rest.parquet")
    whole, rest = (pl.read_parquet(tmp_path / f"{name}.parquet")["soc"] for name in ("whole", "rest"))
    assert rest.to_list() == whole[200:].to_list()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "log.csv"], "is an input"),
        (["--out", "soc.xlsx"], ".csv or .parquet"),
        (["--plot", "nowhere/soc.png"], "does not exist"),
        (["--set", "soc0"], "NAME=VALUE"),
        (["--record", "ekf.inovation"], "Did you mean 'ekf.innovation'"),
        (["--duration", "5"], "its own times"),
        (["--plugin", "none.py"], "no such Python"),
        (["--resume", "log.csv"], "not a state file"),
    ],
)
def test_a_mistake_is_a_message_and_changes_no_file(cellwire, log, tmp_path, flags, message):
    before = (tmp_path / log).read_bytes()
    status, out, err = cellwire(*EKF, "--log", log, *flags)
    assert (status, out) == (1, "") and message in err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_fault_leaves_an_earlier_output_as_it_was(cellwire, write):
    earlier = write("out.csv", "earlier")
    write("d.yaml", "blocks: {e: {type: expression, formula: 1 / 0}}\noutputs: {y: e}")
    status, _, err = cellwire("run", "d.yaml", "--duration", 5, "--out", "out.csv")
    assert status == 1 and "e (expression) gave NaN or infinity at 0 s" in err
    assert earlier.read_text() == "earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
def test_ctrl_c_and_termination_keep_the_results_so_far(write, tmp_path, ending):
    write(
        "d.yaml",
        "blocks: {one: {type: constant, value: 1}, t: integrator}\nwires: [one -> t]\noutputs: {t: t}",
    )
    # A shell starts background jobs with Ctrl-C ignored, and the child would inherit that.
    program = (
        "import signal as s; s.signal(s.SIGINT, s.default_int_handler); import cellwire.runner.cli.__main__"
    )
    command = [sys.executable, "-c", program, "run", "d.yaml", "--duration", "1e10", "--out", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".out*")):
            time.sleep(0.01)
        process.send_signal(getattr(signal, ending))
        assert b"interrupted" in process.communicate(timeout=60)[0]
    table = pl.read_csv(tmp_path / "out.csv")
    assert process.returncode == 130 and table["t"].to_list() == list(range(table.height))
    assert not list(tmp_path.glob(".*"))


def test_a_plugin_adds_a_block(cellwire, write):
    write("mine.py", PLUGIN)
    write("d.yaml", "blocks: {s: {type: seven, times: 6}}\noutputs: {y: s}")
    assert re.search(r"y\s+42", cellwire("run", "d.yaml", "--duration", 1, "--plugin", "mine.py")[1])
    assert re.search(r"parameter\s+times", cellwire("blocks", "seven", "--plugin", "mine.py")[1])
    write("broken.py", "x = 1\ny = z\n")
    assert (
        "broken.py:2: the plugin raised NameError" in cellwire("check", "d.yaml", "--plugin", "broken.py")[2]
    )


def test_an_installed_package_adds_a_block_through_its_entry_point(write, tmp_path):
    write("mine.py", PLUGIN)
    write("mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    write("mine-1.dist-info/entry_points.txt", "[cellwire.blocks]\nmine = mine\n")
    command = [sys.executable, "-m", "cellwire.runner.cli", "blocks"]
    assert b"seven" in subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout


def test_new_copies_a_diagram_that_checks_and_never_overwrites(cellwire):
    assert cellwire("new", "ukf")[0] == 0
    status, out, _ = cellwire("check", "my_ukf.yaml", "--signals")
    assert status == 0 and "my_ukf is valid" in out and "ukf.rc1.voltage_std" in out
    assert "exists already" in cellwire("new", "ukf")[2]


@pytest.mark.parametrize("name", ONE_FOR_EACH_FILE)
def test_every_shipped_diagram_is_valid_and_all_but_the_legacy_ones_are_listed(cellwire, name):
    is_listed = re.search(rf"^  {name} +\w", cellwire("list")[1], re.MULTILINE) is not None
    assert is_listed == (name in listed_diagrams())
    assert cellwire("check", name)[0] == 0


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_quick_commands_import_nothing_heavy(argument):
    program = (
        f"import sys; from cellwire.runner.cli.main import main; main(['{argument}']); print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in modules and not {"jax", "numpy", "polars", "matplotlib", "PySide6"} & set(modules)


def test_a_copy_of_a_cell_finds_its_weights_until_it_is_changed(cellwire, log, tmp_path):
    assert cellwire("new", "samsung-20r", "--out", "mine.yaml")[0] == 0
    assert cellwire("run", "ekf_bpnn", "--cell", "mine.yaml", "--log", log)[0] == 0
    mine = tmp_path / "mine.yaml"
    mine.write_text(re.sub(r"(?m)^capacity: \S+", "capacity: 2.5", mine.read_text()))
    complaint = cellwire("run", "ekf_bpnn", "--cell", "mine.yaml", "--log", log)[2]
    assert "other values of capacity" in complaint and "cellwire train ekf_bpnn --cell mine.yaml" in complaint
