import re
import subprocess
import sys
from collections import defaultdict

import pytest
import typer

from cellwire.runner.cli.main import COMMANDS, make_app

NAMES = [name for names in COMMANDS.values() for name in names]


@pytest.mark.parametrize("name", [*NAMES, "data find", "data get"])
def test_a_page_shows_no_python_and_explains_every_flag(cellwire, name):
    status, page, _ = cellwire(*name.split(), "--help")
    assert status == 0 and page.startswith(f"Usage: cellwire {name} ")
    assert not re.search(r"[<{]|\[\]|None", page)
    command = typer.main.get_command(make_app())
    for word in name.split():
        command = command.commands[word]
    for item in (item for item in command.params if not item.hidden):
        assert len((item.help or "").split()) >= 3, item.opts
        assert "".join(item.help.split()) in "".join(page.split()), item.opts
        assert item.param_type_name == "argument" or item.opts[0] in page


def test_usage_lines_show_what_must_be_given(cellwire, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    assert "cellwire fit [LOG...] [OPTIONS]\n" in cellwire("fit", "-h")[1]
    assert "cellwire blocks [TYPE] [OPTIONS]\n" in cellwire("blocks", "-h")[1]
    assert "--to c|fmu " in cellwire("export", "-h")[1]
    status, _, complaint = cellwire("sweep")
    assert status == 2 and "cellwire sweep DIAGRAM [OPTIONS]\n" in complaint


def test_a_flag_means_the_same_in_every_command():
    meanings = defaultdict(set)
    for command in typer.main.get_command(make_app()).commands.values():
        for item in command.params:
            meanings[item.opts[0]].add((item.metavar, item.help))
    differing = {flag for flag, found in meanings.items() if flag.startswith("--") and len(found) > 1}
    of_a_plan = {"--full-voltage", "--cut-off", "--end-current"}  # It has no log to take them from.
    # These say what the command does with it.
    assert differing == {
        "--out",
        "--plot",
        "--log",
        "--capacity",
        "--cell",
        "--validate",
        "--reference",
        *of_a_plan,
    }


def test_plain_flags_are_taken_without_loading_pydantic_and_others_are_still_checked(cellwire, write):
    log = write("a.csv", "time,current,voltage\n0,0,3.8\n1,1,3.7\n2,0,3.8\n")
    program = (
        "import sys; from cellwire.runner.cli.main import main; print(main(), 'pydantic' in sys.modules)"
    )
    flags = [
        "log",
        log,
        "--unit",
        "current=A",
        "--temperature",
        "-2.5",
        "--series",
        "1",
        "--out",
        log.with_name("b.csv"),
    ]
    assert subprocess.check_output([sys.executable, "-c", program, *flags], text=True).endswith("0 False\n")
    assert cellwire("log", log, "--series", "many")[0] == cellwire("run", "ekf", "--engine", "steam")[0] == 2


def test_a_default_that_is_taken_without_typer_is_what_typer_would_give():
    for command in typer.main.get_command(make_app()).commands.values():
        context = typer.Context(command)
        for item in (item for item in command.get_params(context) if item.expose_value and not item.required):
            typers = type(item).process_value(item, context, item.default)
            assert item.process_value(context, item.default) == typers, (command.name, item.name)
