import dataclasses

import numpy as np
import pytest
from scipy.signal import lfilter

from cellwire.blocks import Table, look_up
from cellwire.runner import Cell, Log, load_diagram
from cellwire.runner.fit import OcvPoints
from cellwire.runner.fit.data.experiment import prepare
from cellwire.runner.fit.data.survey import survey
from cellwire.runner.fit.dynamics.circuits import circuit_of
from cellwire.runner.fit.dynamics.genetic import evolve, genetic_values
from cellwire.runner.fit.dynamics.parameters import FreeValue, Prior
from cellwire.runner.fit.dynamics.pulses import pulse_tables
from cellwire.runner.fit.dynamics.response import Response
from cellwire.runner.fit.ocv.choice import chosen_ocv
from cellwire.runner.fit.ocv.curves import fuse, ocv_curves
from cellwire.runner.fit.ocv.smoothing import rising_polynomial
from cellwire.runner.fit.properties.capacity import capacity_map, charge_efficiency
from cellwire.runner.fit.properties.model_error import regime_errors
from cellwire.runner.fit.properties.thermal import thermal_values

SOC = np.linspace(0, 1, 101)
CIRCUIT = ("r0", "r1", "tau1", "r2", "tau2")


@pytest.fixture
def cell(known):
    values = {key: getattr(known, key) for key in ("capacity", *CIRCUIT)}
    return Cell("known", {"ocv": Table(known.ocv(SOC), soc=SOC), **values})


def test_slopes_equal_finite_differences(known, cell):
    unknowns = [
        FreeValue("r1", np.array([0.03, 0.02, 0.01]), Prior(1), {"soc": np.array([0.5, 0.9, 1.0])}),
        FreeValue("tau1", np.array(9.0), Prior(1)),
    ]
    rows = prepare(known.log(known.drive(seconds=2500)), 2.0).rows
    at = np.arange(2, len(rows.dt), 3)
    response, numbers = (
        Response(load_diagram("parts/two_rc"), cell, unknowns),
        np.array([0.03, 0.02, 0.01, 9, 1.01]),
    )
    nudges = 1e-7 * np.eye(5)
    differences = [
        (response.voltage(rows, numbers + d) - response.voltage(rows, numbers - d)) / 2e-7 for d in nudges
    ]
    expected = np.transpose(differences)[at]
    assert np.abs(expected).max(axis=0).min() > 1e-4
    assert response.slopes(rows, numbers, at) == pytest.approx(expected, abs=1e-6)


def test_fusion_scales_increments_between_the_rested_points():
    rested = np.array([0.0, 0.5, 1.0]), np.array([3.0, 3.8, 4.0])
    slow = np.linspace(0, 1, 5), np.array([3.0, 3.3, 3.4, 3.5, 3.8])
    assert fuse(rested, slow)[1] == pytest.approx([3.0, 3.6, 3.8, 3.85, 4.0], abs=1e-5)


def test_the_fused_curve_is_nearer_the_truth_than_either_source(known):
    slow = prepare(known.log(np.full(700, 0.17), dt=60), 2.0)
    levels = np.linspace(0.01, 1, 6)
    curves = ocv_curves([slow, prepare(OcvPoints(levels, known.ocv(levels)), 2.0)], SOC)
    errors = {
        name: np.abs(look_up(curve, {"soc": SOC}) - known.ocv(SOC))[2:-2].max()
        for name, curve in curves.items()
    }
    assert errors["fused"] < 0.004 < 0.015 < min(errors["low_current"], errors["incremental"])
    assert (np.diff(curves["fused"].values) > 0).all()


def test_the_mean_and_the_hysteresis_lie_between_the_branches(known):
    current = np.repeat([0.1, -0.1], 1150)
    loop = known.log(current, dt=60, extra_drop=0.015 * np.sign(np.append(0, current)))
    curves = ocv_curves([prepare(log, 2.0) for log in (loop, known.log(known.drive()))], SOC)
    assert curves["mean"].values[20:90] == pytest.approx(known.ocv(SOC[20:90]), abs=0.001)
    assert curves["hysteresis"].values == pytest.approx(0.015, abs=0.001)


def test_a_chosen_ocv_varies_over_temperature(known):
    sources = [OcvPoints(SOC[::5], known.ocv(SOC[::5]) + shift, t) for t, shift in ((0, -0.02), (40, 0.0))]
    experiments = [prepare(source, 2.0) for source in (*sources, known.log(known.drive()))]
    curve = chosen_ocv("incremental", experiments, survey(experiments, 2.0))
    assert look_up(curve, {"soc": 0.5, "temperature": 10.0}) == pytest.approx(
        known.ocv(0.5) - 0.015, abs=0.001
    )


def test_a_polynomial_is_exact_where_it_can_be_and_never_falls():
    exact = rising_polynomial(SOC, 3 + SOC - 0.8 * SOC**2 + 0.9 * SOC**3, 3)
    assert exact.coefficients == pytest.approx([3, 1, -0.8, 0.9], abs=1e-6)
    plateau = 3.3 - 0.8 * np.exp(-40 * SOC) + 0.3 * np.exp(60 * (SOC - 1))
    assert (np.diff(np.polyval(np.polyfit(SOC, plateau, 8), SOC)) < 0).any()
    assert (np.diff(look_up(rising_polynomial(SOC, plateau, 8), {"soc": SOC})) > 0).all()


def test_pulse_relaxation_recovers_the_circuit(known, two_rc):
    experiments = [prepare(known.log(known.pulses(), noise=0.0002), 2.0)]
    tables = pulse_tables(experiments, survey(experiments, 2.0), circuit_of(two_rc(experiments)))
    for key in CIRCUIT:
        assert look_up(tables[f"two_rc.{key}"], {"soc": 0.5, "current": 4.0}) == pytest.approx(
            getattr(known, key), rel=0.05
        )


def test_the_genetic_algorithm_recovers_the_circuit(known, cell, two_rc):
    experiments = [prepare(known.log(known.drive(), noise=0.001), 2.0)]
    model = two_rc(experiments)
    found = genetic_values(experiments, survey(experiments, 2.0), cell, model.diagram, circuit_of(model), 0)
    assert found == pytest.approx({f"two_rc.{key}": getattr(known, key) for key in CIRCUIT}, rel=0.15)


def test_the_genetic_algorithm_is_repeatable_and_leaves_local_minima():
    def rastrigin(genes):
        return float(np.sum(genes**2 - 3 * np.cos(2 * np.pi * genes)))

    first, again = (evolve(rastrigin, np.full(2, -5.0), np.full(2, 4.0), seed=3) for _ in range(2))
    assert first.tolist() == again.tolist() == pytest.approx([0, 0], abs=0.02)


def test_thermal_constants_are_recovered(known, cell):
    log = known.log(known.drive()).with_reference(2.0, 1.0)
    kept = np.exp(-1 / (40 * 12))
    heat = log.current * (known.ocv(log.reference) - log.voltage)
    warming = dataclasses.replace(log, temperature=20 + lfilter([1 - kept], [1, -kept], 12 * heat + 1.5))
    found = thermal_values([prepare(warming, 2.0)], cell)
    assert found == pytest.approx({"thermal.heat_capacity": 40, "thermal.thermal_resistance": 12}, rel=0.05)
    chamber = dataclasses.replace(log, temperature=20 + 3 * np.sin(log.time / 300))
    assert thermal_values([prepare(chamber, 2.0)], cell) == {}


def test_the_capacity_map_is_measured_where_it_can_be_and_modelled_elsewhere(known, cell):
    def to_cut_off(current, temperature):
        log = known.log(np.full(round(7200 / current), current))
        log = log[: int(np.argmax(log.voltage < 3.2)) + 1]
        return dataclasses.replace(log, temperature=np.full(len(log), temperature)).with_reference(2.0, 1.0)

    logs = [to_cut_off(1.0, 0.0), to_cut_off(1.0, 25.0), to_cut_off(3.0, 25.0)]
    experiments = [prepare(log, 2.0) for log in logs]
    found = capacity_map(
        experiments, survey(experiments, 2.0), Response(load_diagram("parts/two_rc"), cell).voltage
    )
    expected = [logs[1].charge[-1], logs[2].charge[-1]]
    assert found["usable_capacity"].values == pytest.approx(np.array([expected, expected]), abs=0.005)
    assert found["usable_capacity_from"].startswith("3 measured")


def test_coulombic_efficiency_needs_a_round_trip_between_full_charges():
    taper = -np.geomspace(1, 0.05, 100)
    current = np.concatenate([taper, np.full(500, 1.0), np.full(480, -1.0), taper])
    voltage = np.concatenate(
        [np.full(100, 4.2), np.linspace(4.1, 3.4, 500), np.linspace(3.5, 4.2, 480), [4.2] * 100]
    )
    log = Log(10.0 * np.arange(len(current)), current, voltage)
    assert charge_efficiency([prepare(log, 2.0)], 2.0) == pytest.approx(500 / (480 - taper.sum()), abs=1e-4)
    assert charge_efficiency([prepare(log[:900], 2.0)], 2.0) is None


def test_the_known_error_follows_soc_and_load(known):
    experiment = prepare(known.log(np.random.default_rng(0).uniform(-3, 3.7, 20_000)), 2.0)
    rows, random = experiment.rows, np.random.default_rng(1)
    drop = 0.1 * rows.current
    error = np.hypot(np.where(rows.soc < 0.3, 0.02, 0.004), 0.05 * drop) * random.normal(size=len(drop))
    voltages = [np.nan_to_num(rows.voltage) + error]
    tables = regime_errors([experiment], voltages, voltages, [drop], np.empty(0))
    at = {"soc": np.array([0.15, 0.6]), "temperature": 25.0}
    found = [*look_up(tables["error_at_rest"], at), look_up(tables["error_per_volt"], at)[1]]
    assert found == pytest.approx([0.02, 0.004, 0.05], rel=0.35)
