"""A job is the command that its form shows, and it writes all of its files or none."""

import shlex
import shutil
import tempfile
from pathlib import Path

import pytest
import typer
from PySide6.QtTest import QTest
from window_user import LEFT, Key

from cellwire.runner import load_cell
from cellwire.runner.cli.main import make_app
from cellwire.runner.window.jobs.forms import FORMS
from cellwire.runner.window.jobs.process import Job

pytestmark = pytest.mark.filterwarnings("error:Ignored exception")
#: It lets `cellwire new` write its file, reports progress, and then does as its last line says.
PLUGIN = """\
import time
from cellwire.runner.cli.main import main
from cellwire.runner.cli.terminal import progress
from cellwire.runner.files.output import whole_file
main(["new", "ekf"])
with progress("Waiting", 4) as update, whole_file("old.csv") as scratch:
    scratch.write_text("half")
    update(1)
    {}
"""


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("form", FORMS.values(), ids=lambda form: form.name)
def test_a_filled_form_is_a_command_line_that_parses(form):
    values = {entry.label: entry.choices[-1] if entry.choices else "1" for entry in form.entries}
    words = form.words(values | {"Further flags": "--column 'current=I (A)'"}, "ekf", ["--cell", "lg-hg2"])
    command = typer.main.get_command(make_app(form.name)).commands[form.name]
    parsed = command.make_context(form.name, words[1:]).params
    assert [*parsed["log_column"]] == ["current=I (A)"]
    assert all(
        parsed[entry.flag[2:].replace("-", "_")] for entry in form.entries if entry.flag in ("--out", "--log")
    )


@pytest.mark.parametrize(("ending", "state"), [("time.sleep(600)", "cancelled"), ("1 / 0", "failed")])
def test_a_job_that_is_cancelled_or_fails_changes_no_file(ending, state, write, wait, tmp_path, monkeypatch):
    plugin = write("work/plugin.py", PLUGIN.format(ending))
    write("work/old.csv", "precious")
    monkeypatch.chdir(plugin.parent)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    before = files_in(plugin.parent)
    job = Job(["check", "ekf", "--plugin", "plugin.py"])
    try:
        wait(lambda: job.progress == (0.25, "Waiting") or job.state != "running")
        if state == "cancelled":
            job.cancel()
        job.wait(120)
    finally:
        job.cancel()
    assert job.state == state and any("Wrote" in line for line in job.lines), job.lines
    assert files_in(plugin.parent) == before and [*tmp_path.iterdir()] == [plugin.parent]


def run(user, page):
    QTest.mouseClick(page.run_button, LEFT)
    user.wait(lambda: page.job and not page.is_running)
    assert page.job.state == "done", page.job.lines


def test_a_cell_is_made_shown_and_used(edited, log_file):
    user = edited("coulomb", log=log_file)
    user.window.banner.link_followed.emit("fit:")
    user.wait()
    page = user.window.tabs.currentWidget()
    assert page.editors["Logs"].text() == "steady.csv"
    for label, text in {"Logs": "", "Similar cell": "lg-hg2", "Rated capacity, Ah": "5"}.items():
        page.editors[label].set_text(text)
    run(user, page)
    assert page.command.toPlainText() == "cellwire fit --capacity 5 --like lg-hg2 --out my_cell.yaml"
    assert "It holds 5 Ah" in page.output.toPlainText() and "<img" in page.output.toHtml()
    QTest.mouseClick(page.offer_button, LEFT)
    user.wait(lambda: user.plots)
    assert load_cell("my_cell.yaml").capacity == 5 and user.drawn()[1][-1] == pytest.approx(1 - 0.5 / 5)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_what_is_on_screen_is_saved_and_exported_as_the_shown_command_does(edited, log_file, cellwire):
    user = edited(log=log_file)
    user.click("scale")
    user.type_into("scale.gain", "0.125")
    page = user.window.tabs.open("Export")
    user.press(Key.Key_Delete)
    asked = user.will_answer("Save")
    run(user, page)
    assert "must be saved first" in asked[0] and "The code agrees" in page.output.toPlainText()
    written = files_in(Path("scaled_c"))
    shutil.rmtree("scaled_c")
    assert cellwire(*shlex.split(page.command.toPlainText())[1:])[0] == 0
    assert files_in(Path("scaled_c")) == written and b"0.125" in written["scaled.c"]
