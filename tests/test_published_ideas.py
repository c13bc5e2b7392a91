"""Each published method's idea at work, on a simulated cell whose truth is known."""

import numpy as np
import pytest

from cellwire.blocks import Table
from cellwire.runner import Cell, Log, Simulation, train_networks
from cellwire.runner.fit.ocv.curves import fuse

SOC = np.linspace(0, 1, 51)
PLAIN_OCV = 3.4 + 0.5 * SOC + 0.3 * SOC**2
BUMPS, KNEE = 0.025 * np.sin(12 * SOC), -0.15 * np.exp(-SOC / 0.1)
"""What a cell file's OCV may lack, in V."""
CIRCUIT = {"r0": 0.05, "r1": 0.02, "tau1": 15.0, "r2": 0.02, "tau2": 200.0}
ONE_RC = {"one_rc.r0": 0.05, "one_rc.r1": 0.03, "one_rc.tau1": 40.0}


def cell(ocv=PLAIN_OCV, **changes):
    errors = {"error_at_rest": 0.002, "error_per_volt": 0.01}
    return Cell("simulated", {"capacity": 1.0, "ocv": Table(ocv, soc=SOC), **CIRCUIT, **errors, **changes})


def measure(truth, current, model="two_rc", temperature=25.0, seed=0):
    """From 95% SOC, with 1 mV of noise."""
    time, temperatures = np.arange(len(current), dtype=float), np.full(len(current), temperature)
    plant = Simulation(f"parts/{model}", truth, {"soc0": 0.95})
    result = plant.run({"time": time, "current": current, "temperature": temperatures})
    voltage = result["voltage"] + np.random.default_rng(seed).normal(0, 0.001, len(time))
    return Log(time, current, voltage, temperatures, reference=result["soc"])


def drive(truth, seed=0, model="two_rc"):
    """Steps of 5 to 60 s, from a 1C charge to a 2.5C discharge, down to 3% SOC."""
    random = np.random.default_rng(seed)
    current = np.repeat(random.uniform(-1, 2.5, 300), random.integers(5, 60, 300))
    return measure(truth, current[: np.argmax(np.cumsum(current) > 0.92 * 3600)], model, seed=seed)


def trained(method, believed, logs, tmp_path, record, settings=None, **options):
    settings = settings or {}
    training = train_networks(method, believed, logs, settings, starts=2, **options)
    weights = {"network.weights": str(training.save(tmp_path / "weights.npz"))}
    return Simulation(method, believed, settings | weights, record=record)


def rmse(result, name="soc", below=1.0):
    """In points, after five minutes from a first guess of 50%."""
    scored = (result.time > 300) & (result.reference < below)
    return 100 * np.sqrt(np.mean((result[name] - result.reference)[scored] ** 2))


def settled(result, name):
    return np.median(result[name][-1000:])


def test_joint_ukf_finds_the_soc_and_all_three_parameters():
    truth = {"one_rc.r0": 0.07, "one_rc.r1": 0.04, "one_rc.tau1": 30.0}
    names = ["ukf.r0.resistance", "ukf.rc1.resistance", "ukf.rc1.time_constant"]
    # The plant has just the one RC pair, so its voltage needs no room to stand for another.
    simulation = Simulation("joint_ukf", cell(**ONE_RC), {"rc_noise": 1e-4}, record=names)
    result = simulation.run(drive(cell(**truth), model="one_rc"))
    assert [settled(result, name) for name in names] == pytest.approx(list(truth.values()), rel=0.08)
    assert rmse(result) < 0.3


def test_joint_ukf_does_better_on_the_fused_curve_than_on_either_that_it_joins():
    true_ocv = PLAIN_OCV + BUMPS
    slow, rested = (SOC, true_ocv - 0.02), (SOC[::10], true_ocv[::10])
    curves = [np.interp(SOC, *points) for points in (fuse(rested, slow), slow, rested)]
    log = drive(cell(true_ocv, **ONE_RC), model="one_rc")
    fused, *others = (rmse(Simulation("joint_ukf", cell(ocv, **ONE_RC)).run(log)) for ocv in curves)
    assert fused < 0.3 and fused < min(others) / 3


def test_dual_ekf_finds_the_resistances_of_an_aged_cell_and_so_beats_the_ekf():
    log, names = drive(cell(r0=0.07, r1=0.028)), ["r0", "filter.rc1.resistance"]
    result = Simulation("dual_ekf", cell(), record=names).run(log)
    assert settled(result, "r0") == pytest.approx(0.07, rel=0.02)
    assert settled(result, "filter.rc1.resistance") == pytest.approx(0.028, rel=0.15)
    assert rmse(result) < min(0.5, rmse(Simulation("ekf", cell()).run(log)) / 3)


def test_rls_ekf_finds_the_circuit_while_the_ocv_falls():
    log = drive(cell(r0=0.08, r1=0.035, tau1=10.0))
    # The EKF takes RLS's values as known, so the cell file has to admit that they may be off at first.
    believed = cell(error_at_rest=0.015, error_per_volt=0.2)
    result = Simulation("rls_ekf", believed, record=["rls.r1", "rls.tau1"]).run(log)
    # Within a step of 5 s, a part of the RC pair looks like R0.
    assert settled(result, "r0") == pytest.approx(0.08, rel=0.08)
    assert [settled(result, "rls.r1"), settled(result, "rls.tau1")] == pytest.approx([0.035, 10], rel=0.15)
    assert rmse(result) < min(0.7, rmse(Simulation("ekf", believed).run(log)) / 3)


@pytest.mark.parametrize("seed", range(3))
def test_rls_ekf_keeps_the_cells_circuit_while_a_steady_current_identifies_nothing(seed):
    log = measure(cell(), np.full(1200, 0.5), seed=seed)[300:]
    result = Simulation("rls_ekf", cell()).run(log)
    assert result["r0"] == pytest.approx(CIRCUIT["r0"], rel=0.25) and rmse(result) < 2


@pytest.mark.parametrize("method", ["ekf_bpnn", "dual_ekf_bpnn"])
def test_the_network_learns_what_a_wrong_ocv_does_to_its_filter(method, tmp_path):
    *taught, held_out = (drive(cell(PLAIN_OCV + BUMPS), seed) for seed in range(4))
    believed = cell(error_at_rest=0.01)
    small = {"network.hidden": [8, 8]}
    result = trained(method, believed, taught, tmp_path, ["filter.soc"], small, epochs=20).run(held_out)
    assert rmse(result) < rmse(result, "filter.soc") / 2


def test_low_soc_fusion_beats_the_ekf_at_the_knee_and_the_network_where_that_is_abnormal(tmp_path):
    *taught, held_out = (drive(cell(PLAIN_OCV + KNEE), seed) for seed in range(4))
    parts, small = ["ekf.soc", "network.output"], {"window": 10, "width": 5}
    held_out.voltage[::40] += 0.1
    result = trained("low_soc_fusion", cell(), taught, tmp_path, parts, small, epochs=20).run(held_out)
    ekf, network = (rmse(result, name, below=0.2) for name in parts)
    assert rmse(result, below=0.2) < min(ekf / 2, network)


def test_ekf_bp_fusion_corrects_its_ekf_in_the_cold_and_reads_0_at_the_cut_off(tmp_path):
    truth = cell(r0=Table([0.2, 0.05], temperature=[0, 25]))
    logs, usable = {}, np.empty((2, 3))
    for place in np.ndindex(usable.shape):
        temperature, current = (0.0, 25.0)[place[0]], (0.5, 1.0, 1.5)[place[1]]
        log = measure(truth, np.full(int(3400 / current), current), temperature=temperature)
        logs[temperature, current] = log = log[: np.argmax(log.voltage < 3.4)]
        usable[place] = 1 - log.reference[-1]
    measured = Table(usable[:, ::2], temperature=[0, 25], current=[0.5, 1.5])
    held_out = logs.pop((0.0, 1.0))
    believed = cell(r0=Table([0.15, 0.05], temperature=[0, 25]), usable_capacity=measured)
    small = {"network.hidden": 6}
    result = trained(
        "ekf_bp_fusion", believed, logs.values(), tmp_path, ["filter.soc"], small, epochs=60
    ).run(held_out)
    assert rmse(result) < rmse(result, "filter.soc") / 3
    assert result["soc"][-1] > 0.3 and result["soc_usable"][-1] < 0.03


def test_the_usable_capacity_is_read_at_the_ambient_temperature_and_not_at_the_heated_cells():
    simulation = Simulation(
        "parts/usable_capacity", cell(usable_capacity=Table([0.5, 1], temperature=[0, 20]))
    )
    current, temperature = [1, 1, 0, 1, 1], [0, 10, 20, 25, 10]
    result = simulation.run({"time": 1e4 * np.arange(5), "current": current, "temperature": temperature})
    assert result["share"] == pytest.approx([0.5, 0.5, 1, 1, 0.75])


def test_sru_ukf_smooths_its_network(tmp_path):
    *taught, held_out = (drive(cell(), seed) for seed in range(4))
    small = {"network.units": 16}
    result = trained("sru_ukf", cell(), taught, tmp_path, ["network.output"], small, epochs=8).run(held_out)
    assert rmse(result) < min(2, 0.8 * rmse(result, "network.output"))
