"""A cell from a BPX file. The file is made up here, and PyBaMM's own Experiment is the truth."""

import copy
import importlib.util
import json

import pytest

from cellwire.blocks.core.curves import nominal
from cellwire.runner import Log, load_cell, validate_cell
from cellwire.runner.fit import bpx

pytestmark = pytest.mark.filterwarnings("ignore")


def electrode(ocp, most, low, high):
    return {
        "Particle radius [m]": 5e-6,
        "Thickness [m]": 6e-5,
        "Diffusivity [m2.s-1]": 3e-14,
        "OCP [V]": ocp,
        "Surface area per unit volume [m-1]": 4e5,
        "Reaction rate constant [mol.m-2.s-1]": 2e-5,
        "Minimum stoichiometry": low,
        "Maximum stoichiometry": high,
        "Maximum concentration [mol.m-3]": most,
    }


FILE = {
    "Header": {"BPX": "0.4.0", "Model": "SPM"},
    "Parameterisation": {
        "Cell": {
            "Ambient temperature [K]": 298.15,
            "Initial temperature [K]": 298.15,
            "Reference temperature [K]": 298.15,
            "Lower voltage cut-off [V]": 3.0,
            "Upper voltage cut-off [V]": 4.2,
            "Nominal cell capacity [A.h]": 2.5,
            "Electrode area [m2]": 0.1,
            "Number of electrode pairs connected in parallel to make a cell": 1,
        },
        "Negative electrode": electrode("0.1 + 0.9 * exp(-2.5e1 * x)", 30000, 0.02, 0.8),
        "Positive electrode": electrode("4.7 - 1.25 * x", 45000, 0.32, 0.84),
    },
}


def test_the_fitted_cell_follows_the_model_on_another_load(cellwire, write, monkeypatch):
    pytest.importorskip("bpx")
    pybamm = pytest.importorskip("pybamm")
    monkeypatch.setattr(bpx, "_TEMPERATURES", (25.0,))  # This cell is the same at all, and one is quicker.
    status, out, complaint = cellwire("fit", write("cell.json", json.dumps(FILE)), "--out", "mine.yaml")
    assert status == 0 and "simulated drive_25C" in out and "Warning" not in complaint
    steps = ("Discharge at 3 A for 400 s", "Rest for 200 s", "Charge at 1 A for 100 s") * 6
    truth = pybamm.Simulation(
        pybamm.lithium_ion.SPM(),
        parameter_values=pybamm.ParameterValues.create_from_bpx_obj(bpx._completed(FILE)),
        experiment=pybamm.Experiment(list(steps), period="2 s"),
    ).solve()
    log = Log(truth.t, truth["Current [A]"].entries, truth["Voltage [V]"].entries).with_reference(2.5, 1.0)
    cell = load_cell("mine.yaml")
    assert validate_cell(cell, [log]).errors("cell")[0] < 0.005
    assert (cell.capacity, cell.values["full_voltage"], cell.values["cut_off_voltage"]) == (2.5, 4.2, 3)
    # A real cell is further from its model than the fit is from the simulation.
    assert nominal(cell.values["error_at_rest"]) > 0.01


def changed(section, key, value):
    data = copy.deepcopy(FILE)
    data["Parameterisation"][section][key] = value
    return json.dumps(data)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(FILE)[:300], "not valid JSON"),
        (json.dumps({"Header": FILE["Header"]}), "no section 'Parameterisation'"),
        (changed("Cell", "Nominal cell capacity [A.h]", "big"), "big"),
        (changed("Cell", "Nominal cell capacity [A.h]", -1), "positive 'Nominal cell capacity"),
        (changed("Negative electrode", "OCP [V]", "0.1 + print(x)"), "names 'print'"),
        (changed("Negative electrode", "Thickness [m]", None), "Thickness"),
    ],
    ids=range(6),
)
def test_a_wrong_file_is_refused_with_its_cause(cellwire, write, tmp_path, text, cause):
    if cause == "Thickness":
        pytest.importorskip("bpx")
    status, _, complaint = cellwire("fit", write("cell.json", text), "--out", "mine.yaml")
    assert status == 1 and cause in complaint and not (tmp_path / "mine.yaml").exists()


def test_without_the_extra_it_says_what_to_install(cellwire, write, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *more: None if name == "bpx" else find(name, *more)
    )
    status, _, complaint = cellwire("fit", write("cell.json", json.dumps(FILE)), "--out", "mine.yaml")
    assert status == 1 and "pip install 'cellwire[bpx]'" in complaint
