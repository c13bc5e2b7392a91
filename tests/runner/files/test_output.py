import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from cellwire.runner.errors import CellwireError
from cellwire.runner.files.output import whole_file

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and permissions")

WITH_LITTLE_ROOM = """
import resource, sys
from cellwire.runner.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
sys.exit(main())
"""


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions(write, mode):
    (file := write("a.csv", "old")).chmod(mode)
    with whole_file(file) as scratch:
        scratch.write_text("new")
        assert scratch.stat().st_mode & 0o077 == mode & 0o077
    assert file.read_text() == "new" and stat.S_IMODE(file.stat().st_mode) == mode


@pytest.mark.parametrize(
    "command",
    [
        "run parts/rint --cell samsung-20r --log log.csv --out out.parquet",
        "run parts/rint --cell samsung-20r --log log.csv --out out.csv",
        "sweep parts/rint --cell samsung-20r --log log.csv --out out.parquet",
        "log log.csv --out out.parquet",
    ],
)
def test_a_file_that_does_not_fit_is_an_error_and_loses_nothing(write, tmp_path, command):
    write(
        "log.csv",
        "time,current,voltage\n" + "".join(f"{t},{1 + t / 1e4},{4 - t / 9e3}\n" for t in range(999)),
    )
    old = write(command.split()[-1], "old")
    program = [sys.executable, "-B", "-c", WITH_LITTLE_ROOM, *command.split()]
    ran = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 1 and f"Error: Cannot write {old.name}" in ran.stderr
    assert "Traceback" not in ran.stderr and old.read_text() == "old" and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("buffered", ["", "1"])
@pytest.mark.parametrize("command", ["list", "--help"])
def test_a_full_standard_output_is_one_line_of_error(command, buffered):
    with Path("/dev/full").open("w") as full:
        program = [sys.executable, "-m", "cellwire.runner.cli", command]
        environment = {**os.environ, "PYTHONUNBUFFERED": buffered}
        ran = subprocess.run(program, stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert (ran.returncode, ran.stderr) == (
        1,
        "Error: Cannot write to standard output: No space left on device.\n",
    )


def test_a_result_whose_file_cannot_be_replaced_is_kept_beside_it(write, monkeypatch):
    def held_by_excel(*_):
        raise PermissionError(13, "Access is denied")

    old, taken = write("soc.bdf.csv", "old"), write("soc-2.bdf.csv", "taken")
    monkeypatch.setattr(type(old), "replace", held_by_excel)
    with pytest.raises(CellwireError, match=r"another program.*soc-3\.bdf\.csv"), whole_file(old) as scratch:
        scratch.write_text("new")
    assert [file.read_text() for file in (old, taken, old.with_name("soc-3.bdf.csv"))] == [
        "old",
        "taken",
        "new",
    ]
