"""The FMU, as FMPy sees it."""

import ctypes
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import fmpy.util
import numpy as np
import pytest
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

from cellwire.runner import CellwireWarning, Diagram, Simulation
from cellwire.runner.codegen.c.toolchain import zig_compiler
from cellwire.runner.export import Export

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

CELL = "samsung-20r"
INPUTS = ["current", "voltage", "temperature"]
TIME = np.arange(200.0)
DATA = {
    "time": TIME,
    "current": 1 + np.sin(TIME / 7),
    "voltage": 3.8 - 0.07 * np.sin(TIME / 7),
    "temperature": 20 + TIME / 50,
}


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    return str(Export("ekf", CELL).write_fmu(tmp_path_factory.mktemp("fmu") / "soc.fmu"))


@pytest.fixture
def instance(unit, tmp_path):
    made, references = started(unit, tmp_path)
    yield made, references
    made.freeInstance()


def started(unit, tmp_path, **experiment):
    description = fmpy.read_model_description(unit)
    made = FMU2Slave(
        guid=description.guid,
        unzipDirectory=fmpy.extract(unit, tmp_path / "unit"),
        modelIdentifier=description.coSimulation.modelIdentifier,
    )
    made.instantiate()
    made.setupExperiment(**experiment)
    made.enterInitializationMode()
    return made, {variable.name: variable.valueReference for variable in description.modelVariables}


def test_it_is_valid_and_has_units(unit):
    assert validate_fmu(unit) == []
    units = {variable.name: variable.unit for variable in fmpy.read_model_description(unit).modelVariables}
    assert [units[name] for name in INPUTS] == ["A", "V", "degC"]


def test_fmpy_simulates_it_to_the_same_result(unit):
    signals = np.rec.fromarrays(list(DATA.values()), names=list(DATA))
    found = fmpy.simulate_fmu(
        unit, stop_time=TIME[-1], output_interval=1, input=signals, start_values={"soc0": 0.9}
    )
    # An importer holds each input over the step that follows, where a log's row describes the step before it.
    held = {name: np.concatenate([DATA[name][:1], DATA[name][:-1]]) for name in INPUTS}
    expected = Simulation("ekf", CELL, {"soc0": 0.9}).run({"time": TIME, **held})
    for name in ("soc", "soc_std"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-12, rtol=0)


def test_uneven_steps_match_and_a_saved_state_rolls_back(instance):
    made, references = instance
    data = {name: values[[0, 1, 4, 5, 50, 51]] for name, values in DATA.items()}
    found = []
    for row, time in enumerate(data["time"]):
        made.setReal([references[name] for name in INPUTS], [data[name][row] for name in INPUTS])
        if row:
            saved = made.getFMUstate()
            made.doStep(data["time"][row - 1], 1000)
            made.setFMUstate(saved)
            made.freeFMUstate(saved)
            made.doStep(data["time"][row - 1], time - data["time"][row - 1])
        else:
            made.exitInitializationMode()
        found += made.getReal([references["soc"]])
    assert found == pytest.approx(Simulation("ekf", CELL).run(data)["soc"], abs=1e-12)


def test_a_voltage_that_was_never_set_is_no_reading_and_misuse_is_an_error(instance):
    made, references = instance
    made.setReal([references["soc0"]], [0.7])
    made.exitInitializationMode()
    assert made.getReal([references["soc"]]) == [0.7]
    for second in range(20):
        made.doStep(second, 1)
    assert made.getReal([references["soc"]]) == [0.7]
    for misuse in (
        lambda: made.setReal([references["soc"]], [0.1]),
        lambda: made.setReal([references["soc0"]], [0.1]),
        lambda: made.getReal([99]),
        lambda: made.doStep(0, -1),
    ):
        with pytest.raises(Exception, match="status 3"):
            misuse()


def test_the_sources_build_with_the_standard_headers(tmp_path, no_compiler, monkeypatch):
    diagram = Diagram("<a> & \x01 */", inputs={"x": {"size": 2, "unit": "N<m"}}).add("area", "integrator")
    export = Export(diagram.connect("x -> area").output(y="area.output"), precision="single")
    with pytest.warns(CellwireWarning, match="sources but no binary"):
        path = export.write_fmu(tmp_path / "odd.fmu")
    monkeypatch.undo()
    assert validate_fmu(str(path)) == []
    zipfile.ZipFile(path).extractall(tmp_path)
    headers = Path(fmpy.__file__).parent / "c-code"
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", f"-I{headers}"]
    subprocess.run(["cc", *flags, *(tmp_path / "sources").glob("*.c")], check=True)


def test_a_step_past_the_stop_time_is_an_error_and_warnings_are_an_output(unit, tmp_path):
    made, references = started(unit, tmp_path, stopTime=0.3)
    made.exitInitializationMode()
    for step, celsius in enumerate((25, 90, 25)):
        made.setReal([references["temperature"]], [celsius])
        made.doStep(0.1 * step, 0.1)
        assert made.getInteger([references["warnings"]]) == [celsius == 90]
    with pytest.raises(Exception, match="status 3"):
        made.doStep(0.3, 0.1)


def test_a_first_sample_that_faults_gives_no_number(tmp_path):
    diagram = Diagram(inputs=["x"]).add("it", "expression", formula="log(x)").connect("x -> it.x")
    path = str(Export(diagram.output(y="it")).write_fmu(tmp_path / "log.fmu"))
    unset, references = started(path, tmp_path)
    assert unset.exitInitializationMode() == 1 and np.isnan(unset.getReal([references["y"]]))
    unset.setReal([references["x"]], [np.e])
    unset.doStep(0, 1)
    assert unset.getReal([references["y"]]) == pytest.approx([1])
    wrong = started(path, tmp_path / "again")[0]
    wrong.setReal([references["x"]], [-1])
    with pytest.raises(Exception, match="status 3"):
        wrong.exitInitializationMode()


def test_tunables_are_parameters_with_their_bounds(tmp_path):
    path = str(Export("ekf", CELL, tunable=["soc_noise", "cell"]).write_fmu(tmp_path / "soc.fmu"))
    assert validate_fmu(path) == []
    variables = {variable.name: variable for variable in fmpy.read_model_description(path).modelVariables}
    assert (variables["cell.capacity"].unit, float(variables["soc_noise"].max)) == ("A.h", 0.01)
    steady = {"time": TIME, "current": np.full(200, 2.0), "voltage": 3.6, "temperature": 25.0}
    settings = {"soc_noise": 5e-3, "cell.capacity": 1.5, "cell.tau2": 30}
    starts = {
        name: float(np.ravel(value)[0]) for name, value in {**steady, **settings}.items() if name != "time"
    }
    found = fmpy.simulate_fmu(path, stop_time=TIME[-1], output_interval=1, start_values=starts)
    assert found["soc"] == pytest.approx(Simulation("ekf", CELL, settings).run(steady)["soc"], abs=1e-10)
    with pytest.raises(Exception, match="status 3"):
        fmpy.simulate_fmu(path, stop_time=1, start_values={"cell.capacity": -1})


def test_two_units_link_into_one_program_and_each_still_builds_as_a_library(tmp_path):
    sources = []
    for prefix in ("first", "second"):
        path = Export("coulomb", CELL, prefix=prefix).write_fmu(tmp_path / f"{prefix}.fmu")
        zipfile.ZipFile(path).extractall(tmp_path / prefix)
        sources += (tmp_path / prefix / "sources").glob("*.c")
    # FMPy has taken the prefix out of its copy of the header. This puts back the rule of section 2.1.1.
    headers = shutil.copytree(Path(fmpy.__file__).parent / "c-code", tmp_path / "headers")
    plain, text = "#define fmi2FullName(name) name", (headers / "fmi2Functions.h").read_text()
    prefixed = "#define JOIN(a, b) a##b\n#define JOINED(a, b) JOIN(a, b)\n"
    prefixed += "#define fmi2FullName(name) JOINED(FMI2_FUNCTION_PREFIX, name)"
    rule = f"#ifdef FMI2_FUNCTION_PREFIX\n{prefixed}\n#else\n{plain}\n#endif"
    (headers / "fmi2Functions.h").write_text(text.replace(plain, rule))
    command = ["cc", "-shared", "-fPIC", f"-I{headers}", "-lm", "-o"]
    subprocess.run([*command, tmp_path / "both.so", *sources], check=True)
    both = ctypes.CDLL(tmp_path / "both.so")
    assert both.first_fmi2DoStep and both.second_fmi2DoStep and not hasattr(both, "fmi2DoStep")
    for flag in ("FMI2_OVERRIDE_FUNCTION_PREFIX", "first_EXPORTS"):
        subprocess.run([*command, tmp_path / f"{flag}.so", f"-D{flag}", *sources[:2]], check=True)
        assert ctypes.CDLL(tmp_path / f"{flag}.so").fmi2DoStep


@pytest.mark.firmware  # Zig takes minutes to build its Windows library, once.
@pytest.mark.skipif(not zig_compiler(), reason="needs the extra 'compiler'")
def test_each_binary_is_of_its_platform_whichever_compiler_made_it(tmp_path, monkeypatch):
    def headers(*platforms):
        archive = zipfile.ZipFile(export.write_fmu(tmp_path / "soc.fmu", platforms))
        binaries = {name: archive.read(name) for name in archive.namelist() if name.startswith("binaries")}
        assert all(b"fmi2DoStep" in content for content in binaries.values())
        return {name: content[:2] for name, content in binaries.items()}

    export = Export("coulomb", CELL, prefix="soc")
    assert headers("win64", "aarch64-darwin") == {
        "binaries/win64/soc.dll": b"MZ",
        "binaries/aarch64-darwin/soc.dylib": b"\xcf\xfa",
    }
    monkeypatch.setenv("CC", shlex.join([*zig_compiler(), "-target", "x86_64-windows-gnu"]))
    assert headers() == {"binaries/win64/soc.dll": b"MZ"}


def test_deserialising_makes_a_new_state_and_leaves_an_earlier_one_alone(instance):
    made, _ = instance
    made.exitInitializationMode()
    earlier = made.getFMUstate()
    before = made.serializeFMUstate(earlier)
    made.doStep(0, 10)
    later = made.serializeFMUstate(made.getFMUstate())
    made.deSerializeFMUstate(later, ctypes.c_void_p(earlier.value))
    assert made.serializeFMUstate(earlier) == before != later
