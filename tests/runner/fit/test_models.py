"""What a model declares under fit:, and what is refused before a fit or a validation."""

import numpy as np
import pytest

from cellwire.blocks import Table
from cellwire.runner import Cell, CellwireError, load_diagram, validate_cell
from cellwire.runner.fit.data.experiment import prepare
from cellwire.runner.fit.data.survey import survey
from cellwire.runner.fit.data.weights import weigh
from cellwire.runner.fit.dynamics.least_squares import solve
from cellwire.runner.fit.dynamics.model import at_start, model_of
from cellwire.runner.fit.dynamics.response import Response

SOC = np.linspace(0, 1, 101)


@pytest.fixture
def cell(known):
    values = {key: getattr(known, key) for key in ("capacity", "r0", "r1", "tau1", "r2", "tau2")}
    return Cell("known", {"ocv": Table(known.ocv(SOC), soc=SOC), **values})


@pytest.fixture
def model_with(known, cell, tmp_path):
    """A circuit whose series resistance is a share, at most 1, of 45 mΩ. The cell has 50 mΩ."""
    experiments = [prepare(known.log(known.drive(seconds=1500)), 2.0)]

    def model(section):
        diagram = load_diagram("parts/two_rc")
        diagram.data["parameters"]["share"] = {"value": "2 * $cell.half", "max": 1}
        diagram.data["blocks"]["r0"]["resistance"], diagram.data["fit"] = "0.045 * $share", section
        diagram.save(tmp_path / "mine.yaml")
        return model_of(load_diagram(tmp_path / "mine.yaml"), cell, survey(experiments, 2.0), experiments, {})

    model.experiments = experiments
    return model


def test_a_bound_of_a_parameter_is_kept(model_with, cell):
    model = model_with({"half": {"start": 0.3, "std": 1}})
    response = Response(model.diagram, at_start(cell, model.free), model.free)
    assert solve(response, model.free, weigh(model_with.experiments), lambda _: None).values == {"half": 0.5}


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"half": {"std": 1}}, "fit.half: it needs a start"),
        ({"half": {"start": 0.3, "maks": 1}}, "there is no 'maks'"),
        ({"half": {"start": 0.3, "std": {"socc": 1}}}, "Did you mean 'soc'"),
        ({"half": {"start": 0.3, "min": 2, "max": 1}}, "min must be below max"),
        ({"half": 0.3, "other": 1}, r"never reads \$cell.other"),
        (["half"], "'fit' holds the cell's keys"),
    ],
)
def test_a_mistake_in_the_section_is_named(model_with, section, message):
    with pytest.raises(CellwireError, match=message):
        model_with(section)


def test_a_validation_log_that_overfills_the_cell_is_refused_with_its_stated_start(known, cell):
    log = known.log(np.full(720, -1.0), dt=10, start=0.0)
    with pytest.warns(match="above 1.1"):
        log = log.with_reference(2.0, 1.0)
    with pytest.raises(CellwireError, match="SOC of 200%, going by a stated start of 100%: 2 Ah more go in"):
        validate_cell(cell, [log])


def test_only_a_slice_that_overlaps_the_fit_was_fitted_to(known, cell):
    log = known.log(known.drive())
    cell = cell.replace({"sources": [{"fingerprint": log.fingerprint, "seconds": [0, 3000]}]})
    assert [cell.was_fitted_to(log.between(start)) for start in (2000, 3000)] == [True, False]


def test_cycles_at_constant_current_are_known_whatever_their_noise_and_their_number(known):
    noisy = np.repeat([1.0, -1.0], 6500) + np.random.default_rng(0).normal(0, 0.03, 13_000)
    many = np.tile(np.repeat([2.0, 0.0, -2.0, 0.0], [330, 90, 330, 90]), 6)
    logs = [known.log(noisy), known.log(many, dt=10)]
    assert [prepare(log, 2.0).kind for log in logs] == ["constant rate"] * 2
