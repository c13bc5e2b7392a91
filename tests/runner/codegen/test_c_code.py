"""The files as a firmware engineer meets them."""

import io
import re
import shutil
import subprocess

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from cellwire.blocks import Block, Input, Output, Parameter, State
from cellwire.runner import CellwireError, CellwireWarning, Diagram, Simulation
from cellwire.runner.codegen.c.layout import Array, Compound, lay_out
from cellwire.runner.export import Export
from cellwire.runner.export.processors import PROCESSORS, has_cross_compiler
from cellwire.runner.export.verification import replay

CELL = "samsung-20r"
LOG = "time,current,voltage,temperature\n0,1,3.8,25\n10,2,,25\n20,2,3.7,26\n"


@pytest.fixture(scope="module")
def ekf():
    return Export("ekf", CELL, {"soc0": 0.4}, prefix="soc")


def run(program, text, *arguments):
    return subprocess.run([program, *arguments], input=text, capture_output=True, text=True)


def test_the_example_reads_logs_and_starts_from_a_stored_soc(ekf, compiled):
    example = compiled(ekf, flags=["-O2"])
    data = {
        "time": [0, 10, 20],
        "current": [1, 2, 2],
        "voltage": [3.8, np.nan, 3.7],
        "temperature": [25, 25, 26],
    }
    for arguments, soc0 in (((), 0.4), (("0.9",), 0.9)):
        table = np.genfromtxt(io.StringIO(run(example, LOG, *arguments).stdout), delimiter=",", names=True)
        assert table["soc"] == pytest.approx(
            Simulation("ekf", CELL, {"soc0": soc0}).run(data)["soc"], abs=1e-12
        )

    reordered = (
        '\ufeff"voltage",note,time,temperature,current\r\n3.8,a,0,25,1\r\n\r\n,b,10,25,2\r\n3.7,c,20,26,2'
    )
    assert (
        run(example, reordered).stdout
        == run(example, LOG.partition("\n")[2]).stdout
        == run(example, LOG).stdout
    )
    for text, arguments, complaint in [
        (LOG + "15,1,3.7,25\n", (), "Line 5: the time is missing or runs backwards"),
        (LOG + "30,1A,3.7,25\n", (), "Line 5: there is no number for current"),
        (LOG + "30,1,3.7\n", (), "Line 5: there is no number for temperature"),
        (LOG + "30,,3.7,25\n", (), "Line 5: the equations gave NaN"),
        (LOG + "1" * 70000, (), "too long"),
        ("time,current\n0,1\n", (), "there is no column voltage"),
        ("", (), "there are no samples"),
        (LOG, ("80",), "SOC0 from 0 to 1"),
    ]:
        done = run(example, text, *arguments)
        assert done.returncode == 1 and complaint in done.stderr


def test_a_bad_sample_or_start_leaves_a_sound_state(compiled):
    export = Export("ekf", CELL, prefix="soc", precision="single")
    export.files["example.c"] = f"""
        #include "soc.h"
        #include <assert.h>
        #include <math.h>
        #include <string.h>
        int main(void) {{
            soc_state state, before;
            soc_inputs good = {{1, 3.7f, 25}}, no_current = {{NAN, 3.7f, 25}};
            soc_inputs no_temperature = {{1, NAN, NAN}};
            soc_outputs out = {{0, 0}};
            assert(sizeof state == {export.state_bytes});
            assert(soc_init(&before, SOC_SOC0) == SOC_OK && soc_init(&state, NAN) == SOC_BAD_ARGUMENT);
            assert(soc_step(&state, -1, &good, &out) == SOC_BAD_ARGUMENT);
            assert(soc_step(&state, NAN, &good, &out) == SOC_BAD_ARGUMENT);
            assert(soc_step(&state, 1, &no_current, &out) == SOC_FAULT);
            assert(soc_step(&state, 1, &no_temperature, &out) == SOC_FAULT);
            assert(memcmp(&state, &before, sizeof state) == 0 && out.soc == 0);
            assert(soc_step(&state, 1, &good, &out) == SOC_OK && out.soc > 0);
            return 0;
        }}
    """
    subprocess.run([compiled(export)], check=True)


def test_nan_from_a_formula_is_a_fault_but_a_missing_reading_passes(compiled):
    diagram = (
        Diagram(inputs=["x", "reading"]).add("root", "expression", formula="sqrt(x)").add("total", "sum")
    )
    diagram.connect("x -> root.x", "root -> total.a", "reading -> total.b").output(y="total.output")
    done = run(compiled(Export(diagram), flags=[]), "time,x,reading\n0,4,1\n1,4,\n2,-4,1\n")
    assert done.stdout == "time,y\n0,3\n1,nan\n" and "Line 4: the equations gave NaN" in done.stderr


def test_the_code_says_where_it_came_from(ekf):
    header, source = ekf.files["soc.h"], ekf.files["soc.c"]
    assert "soc_real current; /* A */" in header and "soc_real temperature; /* degC */" in header
    assert "counter.soc, rc1.voltage, rc2.voltage" in header and "Settings: soc0=0.4" in header
    for remark in (
        "ekf.model.counter (cell_charge)",
        "ekf.model.rc2 (rc_network)",
        "ekf.model.ocv.curve",
    ):
        assert f"/* {remark} */" in source
    remarks = re.findall(r"/\* (.*) \*/\nstatic const", source)
    assert remarks and all("ekf.model." in remark for remark in remarks), "each table names its block"
    assert Export("ekf", CELL, {"soc0": 0.4}, prefix="soc").files == ekf.files


def test_the_layout_number_changes_only_when_a_stored_state_would_not_fit():
    def layout(settings, **options):
        header = Export("coulomb", CELL, settings, **options).files["coulomb.h"]
        return re.search(r"#define COULOMB_STATE_LAYOUT (0x\w{8})u", header)[1]

    assert layout({}) == layout({"cell.capacity": 3})
    assert len({layout({}), layout({}, precision="single"), layout({"counter.period": 10})}) == 3


@pytest.mark.skipif(not has_cross_compiler(), reason="needs arm-none-eabi-gcc")
def test_it_needs_only_libm_and_the_stack_that_is_reported(ekf, tmp_path):
    ekf.write_c(tmp_path)
    subprocess.run(
        ["arm-none-eabi-gcc", *PROCESSORS["cortex-m4"].flags, "-fstack-usage", "-c", "soc.c"],
        cwd=tmp_path,
        check=True,
    )
    listing = subprocess.check_output(["arm-none-eabi-nm", "soc.o"], cwd=tmp_path, text=True)
    symbols = [line.split()[-2:] for line in listing.splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtrU"), "no variable outside the state"
    assert {name for kind, name in symbols if kind == "T"} == {
        f"soc_{name}"
        for name in (
            "init",
            "step",
            "step_with_warnings",
            "store",
            "restore",
            "resume",
            "is_arithmetic_sound",
        )
    }
    called = {name for kind, name in symbols if kind == "U" and not name.startswith("__aeabi_")}
    assert called <= {"exp", "expm1", "sqrt", "log", "asinh", "memcpy", "memset"}
    own_frame = int(re.search(r"soc_step_with_warnings\t(\d+)", (tmp_path / "soc.su").read_text())[1])
    size = ekf.footprint()
    assert own_frame < size.stack < own_frame + 300
    assert size.uses_double


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("flag", ["-ffast-math", "-D_M_FP_FAST"])
def test_fast_math_is_refused(ekf, tmp_path, flag):
    ekf.write_c(tmp_path)
    done = subprocess.run(["cc", flag, "-E", "soc.c"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "without -ffast-math" in done.stderr


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_self_test_fails_if_the_compensated_sum_is_lost_behind_the_guards_back(ekf, tmp_path):
    ekf.write_c(tmp_path)
    source = (tmp_path / "soc.c").read_text(encoding="utf-8")
    (tmp_path / "soc.c").write_text(re.sub(r"#(error|pragma clang).*", "", source), encoding="utf-8")

    def status(*flags):
        command = ["cc", "-O2", *flags, "-DSELF_TEST_MAIN", "soc.c", "soc_self_test.c", "-lm", "-o", "test"]
        subprocess.run(command, cwd=tmp_path, check=True)
        return subprocess.run([tmp_path / "test"]).returncode

    assert [status(), status("-funsafe-math-optimizations"), status("-ffinite-math-only")] == [0, 1, 1]


def test_names_and_titles_stay_inside_identifiers_and_comments(compiled):
    title = "*/ #error /* ??/\n#error \\ é\x00 ${prefix} */"
    diagram = Diagram(title, inputs={"int": {"unit": "*/ #error"}, "NAN": {}, "int_": {}})
    diagram.add("double", "integrator").add("state", "sum", signs="+++")
    diagram.connect("int -> double -> state.a", "NAN -> state.b", "int_ -> state.c")
    diagram.output(EOF="state.output", M_PI="double.output", size_t="double.output")
    data = {"time": [0.0, 2.0], "int": [1.0, 3.0], "NAN": [10.0, 20.0], "int_": [100.0, 200.0]}
    found = replay(
        compiled(Export(diagram, record=["double.output"]), flags=["-std=gnu99", "-trigraphs"]), data
    )
    assert found.row(1, named=True) == {"time": 2, "EOF": 226, "M_PI": 6, "size_t": 6, "double.output": 6}


@pytest.mark.parametrize("prefix", ["9lives", "a b", "../up", "", "é", "example", "math", "x\n"])
def test_a_bad_prefix_is_refused(prefix):
    with pytest.raises(CellwireError, match="The prefix"):
        Export("coulomb", CELL, prefix=prefix)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: jnp.linalg.eigvalsh(x * jnp.eye(2))[0], "the operation 'eigh'"),
        (lambda x: jnp.abs(jnp.exp(1j * x)), "complex numbers"),
        (lambda x: x * jax.random.normal(jax.random.key(0)), "jax.random"),
        (lambda x: jnp.frexp(x)[0], "the bits of a floating-point number"),
        (None, "plain Python"),
    ],
)
def test_what_has_no_c_code_is_refused_by_name_unless_it_is_not_needed(function, reason, one_block):
    class Exotic(Block):
        python = function is None
        x = Input()
        y = Output()

        def step(self, state, dt, inputs):
            return state, {"y": (function or float)(inputs["x"])}

    diagram = one_block(Exotic)
    with pytest.raises(CellwireError, match=f"mine cannot be exported, because it uses {reason}"):
        Export(diagram)
    diagram.add("area", "integrator").connect("x -> area").data["outputs"] = {"area": "area.output"}
    assert "mine" not in Export(diagram).files["diagram.c"]


def test_soc0_reaches_every_block_that_uses_it(compiled):
    diagram = (
        Diagram(parameters={"soc0": 0.5}).add("twice", "constant", value="2 * $soc0").output(y="twice.output")
    )
    assert run(compiled(Export(diagram), flags=[]), "time\n0\n", "0.25").stdout == "time,y\n0,0.5\n"


def test_a_block_that_needs_soc0_as_a_number_fixes_it(one_block):
    class Picky(Block):
        start = Parameter()
        level = State(output=True)

        def initial_state(self, seed=0):
            return {"level": np.float64(float(self.start))}

        def step(self, state, dt, inputs):
            return state, {}

    diagram = Diagram(parameters={"soc0": 0.5}).add("mine", Picky, start="$soc0").output(soc="mine.level")
    with pytest.warns(CellwireWarning, match=r"fixed at 0\.5"):
        assert "diagram_init(diagram_state *state);" in Export(diagram).files["diagram.h"]


def test_arrays_share_memory_only_when_their_lives_are_apart():
    early, used_in_loop, inner, late = (Array(name, "real", 10) for name in "abcd")
    loop = Compound("for (;;)", ["x = b[0];", inner, "c[0] = x;"])
    _, sizes = lay_out([early, "a[0] = 1;", used_in_loop, "b[0] = a[0];", loop, late, "d[0] = 1;"])
    assert sizes == {"real": 20}
    assert early.offset != used_in_loop.offset != inner.offset
