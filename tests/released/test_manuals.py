"""The commands and Python examples in each release's own README and docs run on today's code.

The pages come from git. The files that they speak of, such as drive.csv, are simulated here.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import manual
import numpy as np
import polars as pl
import pytest
import release
import typer

from cellwire.runner import Simulation, load_cell
from cellwire.runner.cli.main import make_app

pytestmark = [pytest.mark.manuals, pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")]

ONLY_PARSED = re.compile(r"data (get|find)|--scheduler|ocv\.mat|--plugin blocks\.py|--platform")
"""These need a download, a file that the page does not give, or minutes for a cross-compiler's first use."""
NO_PROGRAM = re.compile(r"\AVendor\(|\Aformat: 1\n(capacity|title: A poor)")
"""A piece of the reader's source, a cell file and a scenario. tests/test_formats.py has such files."""
DRIVES = [
    *("hppc", "drive", "drive1", "drive2", "drive3", "drive4", "day", "other", "a", "b", "c"),
    *("runs/drive1", "runs/drive2", "runs/drive3", "other_runs/a", "drives/a", "logs/a", "logs/b"),
    *("monday/a", "tuesday/a"),
]


def git(*words):
    done = subprocess.run(["git", *words], cwd=Path(__file__).parent, capture_output=True, encoding="utf-8")
    return done.stdout if done.returncode == 0 else ""


def pages():
    """Each page that has examples. One whose examples are all in a later release's is left to that."""
    found, seen = [], set()
    for version, commit in sorted(release.COMMITS.items(), reverse=True):
        for page in git("ls-tree", "-r", "--name-only", "--full-tree", commit, "README.md", "docs").split():
            fences = manual.FENCE.findall(git("show", f"{commit}:{page}")) if page.endswith(".md") else []
            examples = {
                example
                for language, text in fences
                for example in ([text] if language == "python" else map(tuple, manual.commands_in(text)))
            }
            if examples - seen:
                found.append(pytest.param(version, page, fences, id=f"{version}-{page}"))
            seen |= examples
    return found


def drive(seed):
    """From full to about 15%, with a rest at each end."""
    random = np.random.default_rng(seed)
    load = np.repeat(random.uniform(-1, 5.1, 75), 20)
    current = np.concatenate([np.zeros(30), load * 2.05 / load.mean(), np.zeros(100)])
    log = {"time": 2.0 * np.arange(len(current)), "current": current, "temperature": 25 + 0 * current}
    made = Simulation("parts/two_rc", release.CELL, {"soc0": 1}).run(log)
    voltage = made["voltage"] + random.normal(0, 0.001, len(current))
    return pl.DataFrame({**log, "voltage": voltage, "soc": made["soc"]})


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    for seed, name in enumerate(DRIVES):
        (folder / name).parent.mkdir(exist_ok=True)
        drive(seed).write_csv(folder / f"{name}.csv")
    one, rest = drive(50), drive(51).head(30)
    rest.write_csv(folder / "rest.csv")
    rest.with_columns(current=-1.0, voltage=pl.col("voltage") - 0.3).write_csv(folder / "charge.csv")
    one.with_columns(step=pl.when(pl.col("time") < 60).then(6).otherwise(7)).write_excel(folder / "test.xlsx")
    one.with_columns(pl.col("voltage") * 96, pl.col("current") * 2).write_csv(folder / "car.csv")
    cells = {f"cell_voltage_{i}": pl.col("voltage") + 0.003 * i for i in range(1, 4)}
    one.with_columns(pl.col("current") * 2, **cells).drop("voltage").write_csv(folder / "pack.csv")
    (folder / "fleet.csv").write_text("log,soc0\nlogs/a.csv,0.9\nlogs/b.csv,0.8\n", encoding="utf-8")
    (folder / "data").mkdir()
    load_cell(release.CELL).save(folder / "mine.yaml")
    return folder


def test_git_has_the_releases():
    assert {case.values[0] for case in pages()} == set(release.COMMITS), "this needs the whole history"


@pytest.mark.parametrize(("version", "page", "fences"), pages())
def test_a_released_page_can_be_followed(version, page, fences, users_files, cellwire, tmp_path):
    if "tutorial" not in page:  # That one needs no files.
        shutil.copytree(users_files, tmp_path, dirs_exist_ok=True)

    def command(*words):
        if ONLY_PARSED.search(shlex.join(words)):
            group = typer.main.get_command(make_app())
            group.commands[words[0]].make_context(words[0], list(words[1:]))
            return 0, "", ""  # It would have raised.
        if words[0] == "new":  # The page goes on to edit that release's text by hand.
            words = ["new", f"releases/{version}/{words[1]}", *words[2:]]
        return cellwire(*words)

    followed = [("sh" if kind == "console" else kind, text) for kind, text in fences]
    manual.follow([fence for fence in followed if not NO_PROGRAM.search(fence[1])], command)
