import os
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

from cellwire.blocks import Block, Output, State
from cellwire.runner import CellwireWarning, Diagram, Simulation
from cellwire.runner.engine.compiled import cache, kernel
from cellwire.runner.files.cache import cache_folder

OFFSETS = np.zeros(300)


class Timed(Block):
    factor = 2.0
    y = Output()

    def step(self, state, dt, inputs):
        return state, {"y": dt * self.factor + jnp.sum(dt * OFFSETS)}


@pytest.fixture
def afresh(engine, tmp_path, monkeypatch):
    """Runs one block as a new process would, and gives its output and whether it came from the disk."""
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path))
    writes, write = [], cache.Entry.write
    monkeypatch.setattr(cache.Entry, "write", lambda *given: writes.append(write(*given)))

    def run(kind, **parameters):
        kernel._native_or_error.cache_clear()
        kernel._xla.cache_clear()
        writes.clear()
        diagram = Diagram().add("it", kind, **parameters).output(y="it")
        return Simulation(diagram).run(duration=1)["y"][-1], not writes

    return run


def test_new_values_reuse_an_entry_and_new_structure_or_source_does_not(afresh, monkeypatch):
    assert [afresh("constant", value=value) for value in (1, 2)] == [(1, False), (2, True)]
    assert [afresh("expression", formula=text) for text in ("1 + 2", "1 - 2")] == [(3, False), (-1, False)]
    monkeypatch.setattr(cache, "_SOURCE", b"another release")
    assert afresh("constant", value=3) == (3, False)


def test_an_own_block_that_changed_is_compiled_again(afresh, monkeypatch):
    assert [afresh(Timed) for _ in range(2)] == [(2, False), (2, True)]
    monkeypatch.setattr(Timed, "factor", 3.0)
    assert afresh(Timed) == (3, False)


def test_so_it_is_within_one_process_and_one_simulation(engine, monkeypatch):
    diagram = Diagram().add("it", Timed).output(y="it")
    kept = Simulation(diagram)

    def results():
        return [simulation.run(duration=1)["y"][-1] for simulation in (kept, Simulation(diagram))]

    assert results() == [2, 2]
    monkeypatch.setattr(Timed, "factor", 3.0)
    assert results() == [3, 3]
    monkeypatch.setitem(globals(), "OFFSETS", 1.0 * (np.arange(300) == 150))
    assert results() == [4, 4]


def test_a_state_that_step_leaves_out_gets_a_warning():
    class Forgetful(Block):
        total = State(output=True)

        def step(self, state, dt, inputs):
            return {}, {}

    with pytest.warns(CellwireWarning, match="it: step does not return the state 'total'"):
        Simulation(Diagram().add("it", Forgetful).output(y="it")).run(duration=1)


RUN_AFTER = """
{first}
from cellwire.runner import Simulation
simulation = Simulation("parts/two_rc", "samsung-20r", engine="xla")
simulation.compile()
print("xla_cpu_small_call" in simulation._kernel(simulation._chunk_rows).loop.compiled.as_text())
"""


def test_the_loop_is_one_function_even_after_a_process_that_used_jax_first(tmp_path):
    """That process is too late for the XLA option, so what it compiles must not be stored."""

    def is_one_function(first):
        command = [sys.executable, "-c", RUN_AFTER.format(first=first)]
        environment = {**os.environ, "CELLWIRE_CACHE": str(tmp_path), "XLA_FLAGS": ""}
        return subprocess.check_output(command, env=environment, text=True).strip() == "True"

    assert is_one_function("import jax; jax.numpy.ones(3).block_until_ready()") == any(
        tmp_path.glob("*.compiled")
    )
    assert is_one_function("") and any(tmp_path.glob("*.compiled"))


@pytest.mark.parametrize(
    "damage", [lambda a, _: a[:-99], lambda a, _: a[:500] + b"x" + a[501:], lambda _, other: other]
)
def test_a_damaged_or_swapped_entry_changes_no_result_and_is_replaced(afresh, tmp_path, damage):
    afresh("expression", formula="5")
    (entry,) = tmp_path.glob("*.compiled")
    afresh("expression", formula="6")
    (other,) = set(tmp_path.glob("*.compiled")) - {entry}
    entry.write_bytes(damage(entry.read_bytes(), other.read_bytes()))
    assert [afresh("expression", formula="5") for _ in range(2)] == [(5, False), (5, True)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_the_folder_is_private_and_one_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path / "cache"))
    assert cache_folder().stat().st_mode & 0o777 == 0o700
    (tmp_path / "cache").chmod(0o777)
    assert cache_folder() is None
