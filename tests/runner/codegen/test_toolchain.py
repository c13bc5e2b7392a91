"""The choice of a compiler, and Zig's flags."""

import shlex
import shutil
import subprocess

import numpy as np
import pytest

from cellwire.runner import CellwireError, Diagram, Export, Simulation
from cellwire.runner.codegen.c import toolchain
from cellwire.runner.codegen.c.zig_windows import build_dll
from cellwire.runner.codegen.ir.algebra import LIBRARY_FUNCTIONS
from cellwire.runner.engine.compiled import kernel, native
from cellwire.runner.errors import collecting_warnings

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")


@pytest.fixture
def script(write):
    def made(name, text):
        (path := write(name, f"#!/bin/sh\n{text}\n")).chmod(0o755)
        return path

    return made


def test_a_compiler_that_fails_is_passed_over_once(script, monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv(
        "PATH", str(script("bin/cc", "echo no developer tools >&2; exit 1").parent), prepend=":"
    )
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path / "cache"))
    diagram = Diagram().add("passed_over", "constant", value=2).output(y="passed_over")
    for wanted in (["gcc is used in place of cc. The C compiler failed. no developer tools"], []):
        kernel._native_or_error.cache_clear()
        with collecting_warnings() as said:
            assert Simulation(diagram, engine="native").run(duration=1)["y"][-1] == 2
        assert said == wanted
    with collecting_warnings() as said:
        log = {"time": np.arange(9.0), "current": np.ones(9), "voltage": np.full(9, 3.7), "temperature": 25}
        assert Export("coulomb", "samsung-20r").verify(log).passed
    assert any("in place of cc" in text for text in said)


def test_cc_may_be_a_path_with_spaces_but_not_microsofts_compiler(script, monkeypatch):
    monkeypatch.setenv("CC", str(path := script("Program Files/clang", "")))
    assert toolchain.host_compiler() == [str(path)]
    monkeypatch.setenv("CC", "cl.exe /nologo")
    with pytest.raises(CellwireError, match="Microsoft's cl cannot be used"):
        toolchain.host_compiler()


def test_zig_optimises_long_code_and_adds_no_sanitizer(script, tmp_path):
    zig = script("zig", f'echo "$@" > {tmp_path}/flags; touch loop.so')
    native._compiled("/*" + " " * 40_000 + "*/", [str(zig), "cc"])
    flags = [flag for flag in shlex.split((tmp_path / "flags").read_text()) if flag.startswith("-O")]
    (tmp_path / "a.c").write_text("int f(int a) { return a + 1; }")
    command = [*toolchain.zig_compiler(), *flags, "-v", "-c", "a.c"]
    told = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert " -cc1 " in told and "-O0" not in told and "-fsanitize=" not in told


def test_a_dll_with_every_function_of_the_engine_needs_no_c_library_to_be_built(tmp_path):
    pairs = ("fmod", "atan2", "pow", "nextafter", "copysign")
    terms = " + ".join(f"{name}(x[0]{', x[1]' * (name in pairs)})" for name in LIBRARY_FUNCTIONS)
    (tmp_path / "a.c").write_text(
        "#include <math.h>\n#include <stdbool.h>\n#include <stdint.h>\n#include <stdlib.h>\n"
        "__declspec(dllexport) double run(double *x) { volatile double large[9999]; large[9] = NAN; free(x);"
        f"return {terms} + isnan(large[9]) + isfinite(x[0] - INFINITY); }}"
    )
    build_dll(toolchain.zig_compiler()[0], [*native._FLAGS, "-O2"], "a.c", "a.dll", tmp_path)
    assert b"ucrtbase.dll" in (content := (tmp_path / "a.dll").read_bytes()) and content.startswith(b"MZ")


def test_a_long_wait_for_zig_is_explained(script, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(toolchain, "_PATIENCE", 0)
    toolchain.run([script("zig", "sleep 0.5"), "cc", "-o", "a"], tmp_path, "Zig")
    assert "happens once" in capsys.readouterr().err
