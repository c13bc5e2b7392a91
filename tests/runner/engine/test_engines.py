import copy
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwire.blocks import Block, Input, Output
from cellwire.runner import CellwireError, Diagram, RunFault, Simulation
from cellwire.runner.codegen.c import toolchain
from cellwire.runner.engine.compiled import kernel, native
from cellwire.runner.errors import collecting_warnings
from cellwire.runner.files.shipped import listed_diagrams
from cellwire.runner.graph.build import build_with_any_cell

METHODS = [
    *(name for name in listed_diagrams() if "/" not in name and name not in ("pack", "demo", "recommended")),
    *("releases/0.2.0/recommended", "legacy/recommended", "legacy/dual_ekf_bpnn", "legacy/low_soc_fusion"),
]
"""Each holds blocks of its own. ``pack_demo`` holds ``pack`` and ``recommended``, which compile slowly."""


def rough_log(built):
    """Uneven steps, a repeated time, a rest, a charge and lost voltages."""
    random, count = np.random.default_rng(0), 400
    time = np.cumsum(random.choice([0.0, 0.5, 1.0, 1.0, 10.0], count))
    current = np.repeat(random.choice([-1.0, 0.0, 1.0, 3.0], count // 20), 20)
    voltage = 3.75 - 0.08 * current + random.normal(0, 0.002, count)
    voltage[150:160] = np.nan
    columns = {"time": time, "current": current, "temperature": 25 - time / 100}
    for name in set(built.inputs) - set(columns):
        shape = built.signals[name].shape
        columns[name] = voltage[:, None] + random.normal(0, 0.003, shape) if shape else voltage
    return columns


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize("name", METHODS)
def test_every_shipped_diagram_gives_the_same_on_both(name):
    built = build_with_any_cell(name)
    data = {"data": rough_log(built)} if built.inputs else {"duration": 400 * built.dt}
    simulations = [Simulation(name, built.cell, seed=3, engine=engine) for engine in ("native", "xla")]
    ours, theirs = (simulation.run(**data) for simulation in simulations)
    assert [simulation.engine for simulation in simulations] == ["native", "xla"]
    for output in built.outputs:
        np.testing.assert_allclose(ours[output], theirs[output], rtol=0, atol=1e-9, err_msg=output)


def test_a_diagram_that_is_cut_into_parts_matches_the_closed_form():
    chain, last = Diagram(inputs=["x"]), "x"
    for i in range(400):
        chain.add(f"g{i}", "gain", gain=[1.001, 0.999]).add(f"d{i}", "delay", initial=[0, 0])
        chain.connect(f"{last} -> g{i} -> d{i}")
        last = f"d{i}"
    x = np.arange(1.0, 501.0)
    y = Simulation(chain.output(y=last), engine="native").run({"time": x, "x": x})["y"]
    assert not y[:400].any()
    np.testing.assert_allclose(y[400:], x[:100, None] * np.array([1.001, 0.999]) ** 400, rtol=1e-12)


def test_a_product_with_zero_does_not_hide_a_nan(engine):
    diagram = Diagram(inputs=["x"]).add("it", "expression", formula="0 * log(x)").connect("x -> it.x")
    with pytest.raises(RunFault, match=r"it \(expression\) gave NaN or infinity at 2 s"):
        Simulation(diagram.output(y="it")).run({"time": [1, 2], "x": [1, -1]})


def test_a_state_may_be_kept_changed_and_copied_between_samples(engine, alone):
    counter = alone("coulomb_counter", ["current"], capacity=1, soc0=0.5)
    counter.step(0, current=1)
    kept, copies = counter.state, [copy.copy(counter), pickle.loads(pickle.dumps(counter))]
    assert counter.step(360, current=1)["soc"] == pytest.approx(0.4) and kept["it"]["soc"] == 0.5
    counter.state["it"]["soc"] = 0.9
    assert counter.step(720, current=1)["soc"] == pytest.approx(0.8)
    assert [other.step(720, current=1)["soc"] for other in copies] == pytest.approx([0.3, 0.3])


class Bessel(Block):
    x, y = Input(), Output()

    def step(self, state, dt, inputs):
        return state, {"y": jax.scipy.special.i0e(inputs["x"])}


class Narrow(Bessel):
    def step(self, state, dt, inputs):
        return state, {"y": inputs["x"].astype(jnp.float32) / 3}


@pytest.mark.parametrize(
    ("kind", "y", "reason"),
    [("bessel", 0.4657596075936, "bessel_i0e"), ("narrow", np.float32(1) / 3, "less than double precision")],
)
def test_what_has_no_c_code_runs_through_xla_unless_native_is_demanded(alone, monkeypatch, kind, y, reason):
    monkeypatch.delenv("CELLWIRE_ENGINE", raising=False)
    simulation = alone(kind, ["x"])
    assert simulation.step(0, x=1)["y"] == pytest.approx(float(y), abs=1e-12) and simulation.engine == "xla"
    monkeypatch.setenv("CELLWIRE_ENGINE", "native")
    with pytest.raises(CellwireError, match=f"it cannot run as native code, because it uses .*{reason}"):
        alone(kind, ["x"]).compile()


@pytest.mark.parametrize(("compiler", "said"), [(None, "needs a C compiler"), (["false"], "compiler failed")])
def test_so_does_everything_without_a_working_compiler(monkeypatch, compiler, said):
    monkeypatch.setattr(toolchain, "host_compiler", lambda: compiler)
    monkeypatch.setenv("CC", said)
    diagram = Diagram().add("it", "constant", value=2).output(y="it")
    with collecting_warnings() as notes:
        simulation = Simulation(diagram, engine="auto")
        assert simulation.run(duration=1)["y"][-1] == 2 and simulation.engine == "xla"
    assert [said in note for note in notes] == [True] * bool(compiler)
    with pytest.raises(CellwireError, match=said):
        Simulation(diagram, engine="native").compile()


@pytest.mark.parametrize("fault", ["true", "cc '", "no-such-compiler", "cc -fvisibility=hidden", "folder"])
def test_an_unusable_compiler_or_temporary_folder_is_not_blamed_on_the_output(cellwire, monkeypatch, fault):
    monkeypatch.delenv("CELLWIRE_ENGINE", raising=False)
    monkeypatch.setenv("CC", "cc -DNEW_TO_THE_CACHE" if fault == "folder" else fault)
    if fault == "folder":
        monkeypatch.setattr(tempfile, "tempdir", "gone")
    Diagram().add("it", "constant", value=2).output(y="it").save("it.yaml")
    status, *said = cellwire("run", "it.yaml", "--duration", 1, "--out", "out.csv")
    assert (
        status == 0
        and "runs on XLA" in str(said)
        and np.loadtxt("out.csv", delimiter=",", skiprows=1)[-1, 1] == 2
    )


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("compiler", "engine"),
    [
        ("cc -ffast-math", "native"),
        ("cc -Ofast", "native"),
        ("cc -ffinite-math-only", "native"),
        ("./adds", "xla"),
    ],
)
def test_flags_that_change_arithmetic_do_not_change_results(monkeypatch, tmp_path, compiler, engine):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "adds").write_text('#!/bin/sh\nexec cc "$@" -ffinite-math-only\n')
    (tmp_path / "adds").chmod(0o755)
    data = {"time": [0, 1, 2], "current": [1, 1, 1], "voltage": [np.nan, 3.9, 3.9], "temperature": [25] * 3}
    expected = Simulation("ekf", "samsung-20r", engine="xla").run(data)
    monkeypatch.setenv("CC", compiler)
    with collecting_warnings():
        found = (simulation := Simulation("ekf", "samsung-20r", engine="auto")).run(data)
    assert simulation.engine == engine
    for name in ("soc", "soc_std"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9)


def test_auto_leaves_only_large_networks_to_xla():
    engines = [Simulation(name, "samsung-20r", engine="auto").engine for name in ("ekf_bpnn", "sru_ukf")]
    assert engines == ["native", "xla"]


def test_the_flag_chooses_for_one_command_only(cellwire, monkeypatch):
    monkeypatch.setenv("CC", "false")
    monkeypatch.delenv("CELLWIRE_ENGINE", raising=False)
    Diagram().add("it", "constant", value=2).output(y="it").save("it.yaml")
    flags = (["--engine", "native"], [], ["--engine", "xla"], ["--engine", "c"])
    assert [cellwire("run", "it.yaml", "--duration", 1, *flag)[0] for flag in flags] == [1, 0, 0, 2]


RUN = """
import sys
from cellwire.runner.cli.main import main
assert not main(["run", "ekf", "--cell", "samsung-20r", "--log", "log.csv", *sys.argv[1:]])
print("jax" in sys.modules)
"""


def test_a_run_with_other_numbers_loads_no_jax_even_after_two_compiled_at_once(tmp_path, write):
    write("log.csv", "time [s],current [A],voltage [V]\n" + "".join(f"{t},0,3.8\n" for t in range(50)))
    environment = {**os.environ, "CELLWIRE_CACHE": str(tmp_path / "cache"), "CELLWIRE_ENGINE": "auto"}

    def start(*flags):
        command = [sys.executable, "-c", RUN, *flags]
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)

    first = [process.communicate()[0].split()[-1] for process in [start(), start()]]
    assert "True" in first and set(first) <= {"True", "False"}
    assert len(list((tmp_path / "cache").glob("*.compiled"))) == 1
    again = start("--set", "soc0=0.2", "--set", "cell.capacity=1.9", "--save-state", "state.json")
    assert again.communicate()[0].split()[-1] == "False"


@pytest.fixture
def sources(monkeypatch):
    """The C text of each compilation, as in a new process."""
    found, compiled = [], native._compiled
    monkeypatch.setattr(native, "_compiled", lambda text, *rest: found.append(text) or compiled(text, *rest))
    monkeypatch.setattr(kernel, "_native_or_error", kernel._native_or_error.__wrapped__)
    return found


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_a_compiler_that_was_replaced_compiles_again(sources, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(script := tmp_path / "compiler"))
    diagram, counts = Diagram().add("it", "constant", value=2).output(y="it"), []
    for text in (f'exec {shutil.which("cc")} "$@"', None, f'exec {shutil.which("cc")} -g0 "$@"'):
        if text:
            script.write_text(f"#!/bin/sh\n{text}\n")
            script.chmod(0o700)
        Simulation(diagram, engine="native").compile()
        counts.append(len(sources))
    assert counts == [1, 1, 2]


NAMES = st.from_regex(r"[A-Za-z][A-Za-z0-9_]{0,12}", fullmatch=True) | st.sampled_from(
    ["p", "run", "system", "v0"]
)
TEXTS = st.text() | st.sampled_from(['*/ #include "x" /*', '"); abort(); //', "$parts", "\\\n#error"])


def test_no_text_of_a_diagram_or_a_cell_reaches_the_c(sources, monkeypatch, tmp_path):
    monkeypatch.setenv("CELLWIRE_CACHE", "off")

    def run(names, text):
        source, block, output, parameter = names
        diagram = Diagram(inputs=[source]).add(block, "expression", formula=f"2 * {parameter} + 1")
        diagram.connect(f"{source} -> {block}.{parameter}").output(**{output: block})
        diagram.data |= {"title": text, "parameters": {"unused": {"value": "$cell.capacity", "doc": text}}}
        cell = Simulation("coulomb", "samsung-20r").built.cell
        cell = type(cell)(**{**vars(cell), "name": text})
        return Simulation(diagram, cell, engine="native").step(0, **{source: 3})[output]

    assert run("abcd", "plain") == 7

    @settings(max_examples=25)
    @given(st.lists(NAMES, min_size=4, max_size=4, unique=True), TEXTS)
    def check(names, text):
        try:
            assert run(names, text) == 7
        except CellwireError as refusal:  # As a name that the diagram's own rules forbid.
            assert not re.search("compiler|native", str(refusal))

    check()
    assert len(sources) > 10 and len(set(sources)) == 1
