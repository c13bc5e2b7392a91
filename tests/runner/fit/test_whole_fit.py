"""One fit through the command, on simulated logs with noise, and what can be asked of its result."""

import contextlib
import dataclasses
import io
import types

import numpy as np
import pytest

from cellwire.blocks import look_up
from cellwire.runner import Simulation, load_cell, load_diagram, read_log
from cellwire.runner.cli.main import main
from cellwire.runner.datasets import find_runs
from cellwire.runner.fit import fit_cell, open_loop_voltage
from cellwire.runner.logs import write_log

SAG = 0.0012
PLUGIN = """
from cellwire.blocks import Block, Input, Output, Parameter

class FitTestSag(Block):
    factor = Parameter(low=0)
    current = Input("A")
    voltage = Output("V")

    def step(self, state, dt, inputs):
        return state, {"voltage": self.factor * inputs["current"] ** 2}
"""


def own_model(path):
    model = load_diagram("parts/two_rc")
    model.data["blocks"]["terminal"]["signs"] = "+--"
    model.add("sag", "fit_test_sag", factor="$cell.sag")
    model.connect("current -> sag.current", "sag.voltage -> terminal.c").save(path)


@pytest.fixture(scope="module")
def fitted(known, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    for name, seed, scale in (("warm", 0, 1.0), ("cold", 1, 1.8)):
        current = known.drive(seed)
        sag = SAG * np.append(0, current) ** 2
        write_log(known.log(current, noise=0.002, scale=scale, extra_drop=sag), folder / f"{name}.csv")
    (folder / "sag.py").write_text(PLUGIN)
    own_model(folder / "sagging.yaml")
    words = "fit warm.csv cold.csv@temperature=0 --capacity 2 --out mine.yaml --pybamm mine.py"
    words += " --plugin sag.py --model sagging.yaml --guess sag=0.01"
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as said:
        assert main(words.split()) == 0
    return types.SimpleNamespace(folder=folder, said=said.getvalue(), cell=load_cell(folder / "mine.yaml"))


@pytest.mark.parametrize(("temperature", "scale"), [(25.0, 1.0), (0.0, 1.8)])
def test_known_values_are_recovered(known, fitted, temperature, scale):
    at = {"soc": np.linspace(0.2, 0.9, 8), "temperature": temperature}
    found = {
        key: look_up(fitted.cell.values[f"two_rc.{key}"], at)
        for key in ("ocv", "r0", "r1", "r2", "tau1", "tau2")
    }
    assert found["ocv"] == pytest.approx(known.ocv(at["soc"]), abs=0.005)
    assert found["r0"] == pytest.approx(scale * known.r0, rel=0.03)
    assert found["r1"] == pytest.approx(scale * known.r1, rel=0.08)
    assert found["r2"].mean() == pytest.approx(scale * known.r2, rel=0.08)
    assert (found["tau1"], found["tau2"]) == pytest.approx((known.tau1, known.tau2), rel=0.1)


def test_the_parameter_of_a_users_own_block_is_recovered(fitted):
    assert fitted.cell.values["sag"] == pytest.approx(SAG, rel=0.05)


def test_the_noise_is_recovered_and_unseen_conditions_are_doubted(fitted):
    values = fitted.cell.values
    assert values["voltage_noise"] == pytest.approx(0.002, rel=0.1)
    assert values["sustained_current"] == pytest.approx(1.3, rel=0.2)
    assert values["fit_error.sagging"] == pytest.approx(0.002, rel=0.1)
    seen, unseen = (
        look_up(values["two_rc.error_at_rest"], {"soc": 0.5, "temperature": t}) for t in (25, -20)
    )
    assert seen < 0.01 < 0.02 < unseen


def test_the_file_records_its_sources_and_ranges(fitted):
    cell, log = fitted.cell, read_log(fitted.folder / "cold.csv")
    assert log.fingerprint in cell.fingerprints
    assert [(s["file"], s["kind"], s["temperature"]) for s in cell.values["sources"]] == [
        ("warm.csv", "drive cycle", 25),
        ("cold.csv@temperature=0", "drive cycle", 0),
    ]
    assert cell.range_warnings(log) == []
    frozen = dataclasses.replace(log, temperature=np.full(len(log), -15.0))
    assert "temperature of -15 °C, but mine was fitted from 0 to 25 °C" in cell.range_warnings(frozen)[0]


def test_the_command_says_what_it_did(fitted):
    assert "drive cycle" in fitted.said
    assert "Wrote mine.yaml, mine.png, mine.py." in fitted.said
    assert (fitted.folder / "mine.png").read_bytes().startswith(b"\x89PNG")


def test_the_capacity_map_falls_with_cold_and_with_rate(fitted):
    (cold, warm) = fitted.cell.values["usable_capacity"].values
    assert cold[-1] < warm[-1] <= warm[0] < 2.0


def test_two_measured_drive_cycles_are_enough_for_a_third(shared):
    runs = find_runs(shared / "data", "samsung-20r")
    logs = {run.test: run.load() for run in runs if run.ambient == 25 and run.start_soc == 0.8}
    cell = fit_cell([logs["DST"], logs["FUDS"]], 2.0).cell
    third = logs["US06"]
    error = Simulation("ekf", cell, {"soc0": 0.5}).run(third)["soc"] - third.reference
    assert np.sqrt(np.mean(error[third.reference > 0] ** 2)) < 0.01


@pytest.mark.parametrize(
    ("cell", "ambient", "test", "most"),
    [
        ("samsung-20r", 45, "US06", 0.01),
        ("samsung-20r", 0, "US06", 0.035),
        ("panasonic-18650pf", 25, "HWFET", 0.02),
    ],
)
def test_shipped_cells_predict_held_out_runs(shared, cell, ambient, test, most):
    log = next(
        r for r in find_runs(shared / "data", cell, "test") if (r.ambient, r.test) == (ambient, test)
    ).load()
    error = open_loop_voltage(cell, log) - log.voltage
    assert np.sqrt(np.mean(error[log.reference > 0.1] ** 2)) < most
    assert log.fingerprint not in load_cell(cell).fingerprints
