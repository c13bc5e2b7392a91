import gc
import os
import signal
import tempfile
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
# As the command does. Tracing makes so many objects that collecting them would take a fifth of the time.
gc.set_threshold(200_000)
# Tests share compiled code with each other, and leave the user's own cache alone.
_cache = tempfile.TemporaryDirectory(prefix="cellwire-tests-")
os.environ.setdefault("CELLWIRE_CACHE", _cache.name)
os.environ["CELLWIRE_FORMATS"] = str(Path(_cache.name, "formats"))
os.environ["CELLWIRE_SETTINGS"] = str(Path(_cache.name, "window.json"))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI needs the measured data in {folder}")
        pytest.skip("needs the measured data in ../shared")
    return folder


@pytest.fixture
def write(tmp_path):
    """Writes a text, without its common indentation, to a file in the test's folder."""

    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write_file


@pytest.fixture
def cellwire(capsys, monkeypatch, tmp_path):
    """Runs the command line in the test's folder, and gives its status, output and errors."""
    from cellwire.runner.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def alone():
    """Makes a simulation of one block, with each of its ports as a port of the diagram."""
    from cellwire.blocks.core.block import BLOCK_TYPES
    from cellwire.runner import Diagram, Simulation

    def make(kind, inputs=(), seed=0, **parameters):
        diagram = Diagram(inputs=inputs).add("it", kind, **parameters)
        diagram.connect(*(f"{name} -> it.{name}" for name in inputs))
        own = {key: value for key, value in parameters.items() if key not in ("period", "sampling")}
        outputs = BLOCK_TYPES[kind](**own).output_ports()
        return Simulation(diagram.output(**{name: f"it.{name}" for name in outputs}), seed=seed)

    return make


@pytest.fixture
def no_compiler(monkeypatch):
    """A machine with no C compiler, not even Zig's."""
    from cellwire.runner.codegen.c import toolchain

    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(toolchain, "zig_compiler", lambda: None)
