"""The FMU, as FMPy sees it."""

import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

from cellwire.runner import CellwireWarning, Diagram, Simulation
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
    description = fmpy.read_model_description(unit)
    made = FMU2Slave(
        guid=description.guid, unzipDirectory=fmpy.extract(unit, tmp_path / "unit"), modelIdentifier="ekf"
    )
    made.instantiate()
    made.setupExperiment()
    made.enterInitializationMode()
    yield made, {variable.name: variable.valueReference for variable in description.modelVariables}
    made.freeInstance()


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
    for misuse in (
        lambda: made.setReal([references["soc"]], [0.1]),
        lambda: made.setReal([references["soc0"]], [0.1]),
        lambda: made.getReal([99]),
        lambda: made.doStep(0, -1),
    ):
        with pytest.raises(Exception, match="status 3"):
            misuse()


def test_the_sources_build_with_the_standard_headers(tmp_path, monkeypatch):
    diagram = Diagram("<a> & \x01 */", inputs={"x": {"size": 2, "unit": "N<m"}}).add("area", "integrator")
    export = Export(diagram.connect("x -> area").output(y="area.output"), precision="single")
    with monkeypatch.context() as patch, pytest.warns(CellwireWarning, match="sources but no binary"):
        patch.setenv("PATH", "")
        patch.delenv("CC", raising=False)
        path = export.write_fmu(tmp_path / "odd.fmu")
    assert validate_fmu(str(path)) == []
    zipfile.ZipFile(path).extractall(tmp_path)
    headers = Path(fmpy.__file__).parent / "c-code"
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", f"-I{headers}"]
    subprocess.run(["cc", *flags, *(tmp_path / "sources").glob("*.c")], check=True)
