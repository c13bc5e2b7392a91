import shutil
import subprocess
from pathlib import Path

import pytest

from cellwire.runner.codegen.c import files as c_files

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
COUNTER = ("export", "coulomb", "--cell", "samsung-20r")


@pytest.fixture
def log(write):
    rows = "".join(f"{60 * n},{1 + n % 2},{4 - 0.005 * n - 0.07 * (n % 2):.3f},25\n" for n in range(31))
    return write("log.csv", "time,current,voltage,temperature\n" + rows)


@needs_compiler
def test_the_folder_builds_and_the_settings_apply(cellwire, log):
    status, out, _ = cellwire(
        *COUNTER, "--to", "c", "--out", "new/soc", "--set", "soc0=0.9", "--set", "cell.capacity=3"
    )
    assert status == 0 and "8 bytes of state" in out
    subprocess.run("cc -std=c99 -O2 -Wall -Wextra -Werror new/soc/*.c -lm", shell=True, check=True)
    lines = subprocess.check_output("./a.out", input=log.read_text(), text=True).split()
    assert lines[0] == "time,soc"
    assert float(lines[-1].split(",")[1]) == pytest.approx(0.9 - 1.5 * 0.5 / 3)


@needs_compiler
@pytest.mark.parametrize("precision", ["double", "single"])
def test_verifying_passes_right_code_and_fails_wrong_code(cellwire, log, precision, monkeypatch):
    arguments = (*COUNTER, "--out", "soc", "--precision", precision, "--verify", log)
    status, out, _ = cellwire(*arguments)
    assert status == 0 and "Replayed 31 samples" in out and "The code agrees" in out

    step, error = c_files.CCode._step, {"double": 2e-8, "single": 6e-4}[precision]
    monkeypatch.setattr(
        c_files.CCode, "_step", lambda self: step(self).replace("->soc = ", f"->soc = (real){error} + ")
    )
    status, out, complaint = cellwire(*arguments)
    assert status != 0 and "does NOT agree" in complaint and f"{error:.2g}" in out


@needs_compiler
def test_the_suffix_chooses_an_fmu(cellwire):
    assert cellwire(*COUNTER, "--out", "soc.fmu")[0] == 0
    assert Path("soc.fmu").read_bytes()[:2] == b"PK"


def test_a_users_own_file_is_not_replaced(cellwire, write):
    own = write("firmware/example.c", "int main(void);")
    status, _, complaint = cellwire(*COUNTER, "--out", "firmware")
    assert status != 0 and "is not from an export" in complaint
    assert list(own.parent.iterdir()) == [own] and own.read_text() == "int main(void);"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("--out", "log.csv"), "is not a folder"),
        (("--out", "soc", "--to", "fmu"), "must end in .fmu"),
        (("--out", "soc", "--set", "soc=1"), "soc0"),
        (("--out", "soc", "--record", "counter.sco"), "counter.soc"),
        (("--out", "soc", "--tunable", "counter.capacty"), "counter.capacity"),
        (("--out", "soc", "--tunable", "cell.r0"), "No output depends on 'cell.r0'"),
        (("--out", "soc", "--other-cell", "lg-hg2"), "--tunable cell"),
        (("--out", "soc", "--platform", "win64"), "is for an FMU"),
        (("--out", "soc.fmu", "--platform", "windows64"), "win64"),
        (("--out", "soc", "--profile"), "only with --verify"),
        pytest.param(("--out", "soc", "--verify", "absent.csv"), "absent.csv", marks=needs_compiler),
    ],
)
def test_a_mistake_writes_nothing(cellwire, log, arguments, complaint):
    status, _, said = cellwire(*COUNTER, *arguments)
    assert status != 0 and complaint in said
    assert list(log.parent.iterdir()) == [log]


def test_verifying_needs_a_compiler(cellwire, log, no_compiler):
    assert "needs a C compiler" in cellwire(*COUNTER, "--out", "soc", "--verify", log)[2]
    assert Path("soc/coulomb.c").is_file()


@pytest.mark.parametrize(
    ("lacking", "package"), [("qemu", "qemu-system-arm"), ("arm-none", "gcc-arm-none-eabi libnewlib")]
)
def test_a_missing_tool_is_named_by_its_package_and_the_code_is_still_written(
    cellwire, log, monkeypatch, lacking, package
):
    which = shutil.which
    monkeypatch.setattr(
        shutil, "which", lambda name, **rest: None if lacking in name else which(name, **rest)
    )
    status, _, said = cellwire(*COUNTER, "--out", "soc", "--verify", log, "--target", "cortex-m4")
    assert status != 0 and f"apt install {package}" in said and Path("soc/coulomb.c").is_file()
