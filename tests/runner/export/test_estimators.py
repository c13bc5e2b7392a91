"""Every shipped estimator, as C."""

import shutil

import numpy as np
import pytest

from cellwire.runner import Simulation
from cellwire.runner.comparison.candidates import shipped_estimators
from cellwire.runner.export import Export
from cellwire.runner.export.processors import has_cross_compiler
from cellwire.runner.export.verification import replay

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")

CELL = "samsung-20r"
ESTIMATORS = shipped_estimators()


@pytest.fixture(scope="module")
def drive():
    """A simulated drive to low SOC, with uneven and repeated times, a gap in the voltage, and a spike."""
    numbers = np.random.default_rng(0)
    steps = np.ones(400)
    steps[[50, 51, 120, 200]] = 0, 0, 2.5, 0.3
    data = {
        "time": np.cumsum(steps),
        "current": np.repeat(numbers.uniform(-1, 4, 80), 5),
        "temperature": np.linspace(22, 28, 400),
    }
    voltage = Simulation("parts/two_rc", CELL, {"soc0": 0.25}).run(data)["voltage"] + numbers.normal(
        0, 0.001, 400
    )
    voltage[150:160], voltage[300] = np.nan, 3.0
    return {**data, "voltage": voltage}


def test_the_estimators_are_found():
    assert {"coulomb", "ekf", "ukf", "recommended", "particle_filter", "lstm"} <= set(ESTIMATORS)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_both_precisions_follow_the_simulation(name, drive, compiled):
    settings = {"soc0": 0.5}
    expected = Simulation(name, CELL, settings).run(drive)
    double = replay(compiled(Export(name, CELL, settings)), drive)
    assert double.columns == expected.to_frame().columns
    np.testing.assert_allclose(double.to_numpy(), expected.to_frame().to_numpy(), rtol=1e-8, atol=1e-8)
    assert abs(double["soc"].to_numpy() - expected["soc"]).max() <= 1e-8

    single = replay(compiled(Export(name, CELL, settings, precision="single"), flags=[]), drive)
    # One particle that is resampled the other way changes all later draws.
    assert abs(single["soc"].to_numpy() - expected["soc"]).max() <= (
        1e-2 if name == "particle_filter" else 5e-4
    )


@pytest.mark.skipif(not has_cross_compiler(), reason="needs arm-none-eabi-gcc")
@pytest.mark.parametrize(("name", "flash", "ram"), [("ekf", 9, 1), ("recommended", 56, 8)])
def test_it_fits_a_small_microcontroller(name, flash, ram):
    export = Export(name, CELL, precision="single")
    size = export.footprint()
    assert export.constant_bytes < size.flash <= flash * 1024
    assert export.state_bytes + export.work_bytes < size.ram <= ram * 1024
    assert not size.uses_double


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_particle_filter_is_judged_against_its_own_scatter(drive, monkeypatch):
    # With no allowance at all, the rounding of single precision counts as another course.
    monkeypatch.setattr("cellwire.runner.export.tolerances.LIMITS", {True: 0.0})
    export = Export("particle_filter", CELL, precision="single")
    honest = export.verify(drive)
    assert honest.passed and honest.scatter[0] < honest.scatter[1]

    export.files["particle_filter.c"] = export.files["particle_filter.c"].replace(
        "out->soc = ", "out->soc = 0.05f + "
    )
    assert not export.verify(drive).passed
