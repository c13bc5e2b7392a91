import dataclasses

import numpy as np
import pytest

from cellwire.runner import CellwireError
from cellwire.runner.scenarios.metrics import converge_time, score
from cellwire.runner.scenarios.scenario import Conditions, load_scenarios
from cellwire.runner.scenarios.stimulus import make_stimulus, scored_part


def case_of(log, seed=0, settle=60, **conditions):
    return make_stimulus(log, Conditions(**conditions), settle, 2.0, seed)


def test_the_default_scenario_is_the_field_test():
    (field,) = load_scenarios("field")
    expected = [
        Conditions(soc0=0.5, start=start, current_offset=offset, voltage_noise=0.002)
        for start in (0, 0.333333)
        for offset in (1 / 40, -1 / 40)
    ]
    assert list(field.cases.values()) == expected
    assert (field.profile, field.period, field.settle) == (True, 1, 60)


def test_all_stands_for_each_kind_of_fault_once():
    names = [scenario.name for scenario in load_scenarios(["field", "all"])]
    assert names == ["field", "clean", "gain", "dropouts", "slow", "aged"]


def test_every_mistake_in_a_file_is_reported_at_its_line(write):
    path = write("mine.yaml", "format: 1\nvoltage_noize: 0.002\nsoc0: 50\nstart: []\nsettle: [1, 2]\n")
    with pytest.raises(CellwireError) as caught:
        load_scenarios(path)
    lines = str(caught.value).splitlines()
    assert [line.removeprefix(f"{path}:")[0] for line in lines] == list("2345")
    assert "Did you mean 'voltage_noise'?" in lines[0]
    assert "not a percentage" in lines[1]


def test_a_newer_format_is_refused(write):
    with pytest.raises(CellwireError, match="Upgrade"):
        load_scenarios(write("mine.yaml", "format: 2\n"))


def test_sensor_faults_have_the_stated_sizes(drive):
    log = drive(20_000, soc0=9)
    case = case_of(log, current_offset=0.025, current_gain=1.02, voltage_noise=0.002, temperature_offset=3)
    np.testing.assert_allclose(case.inputs["current"], 1.02 * log.current + 0.05)
    assert np.std(case.inputs["voltage"] - log.voltage) == pytest.approx(0.002, rel=0.03)
    assert set(case.inputs["temperature"]) == {28}
    assert set(case.inputs) == {"current", "voltage", "temperature", "logged"}
    np.testing.assert_array_equal(case.reference, log.reference)


def test_dropouts_come_in_bursts_and_spikes_singly(drive):
    log = drive(3000, soc0=1)
    missing = np.isnan(case_of(log, dropouts=0.1, dropout_length=30).inputs["voltage"])
    assert missing.mean() == 0.1
    assert set(missing.reshape(-1, 30).sum(axis=1)) == {0, 30}
    off = case_of(log, spikes=0.01, spike_size=0.3).inputs["voltage"] - log.voltage
    assert np.count_nonzero(off) == 30
    assert set(off.round(9)) == {-0.3, 0, 0.3}
    assert np.isfinite(log.voltage).all()


def test_slower_sampling_keeps_all_charge_and_single_voltages(drive):
    log = drive()[3:]
    case = case_of(log, sampling=10)
    np.testing.assert_array_equal(case.inputs["voltage"], log.voltage[::10])
    counted = np.cumsum(case.inputs["current"][1:]) * 10 / 7200
    np.testing.assert_allclose(case.reference[0] - counted, case.reference[1:])


def test_an_aged_cell_empties_on_less_charge(drive):
    case = case_of(drive(), capacity=0.85)
    amp_hours = case.inputs["current"][1:].sum() / 3600
    assert amp_hours / (case.reference[0] - case.reference[-1]) == pytest.approx(0.85 * 2)


def test_a_late_start_waits_for_load(drive):
    log = drive()
    assert case_of(log, start=1 / 3).switched_on == 600
    resting = dataclasses.replace(log, current=np.where((log.time > 500) & (log.time < 700), 0.0, 1.0))
    assert case_of(resting, start=1 / 3).switched_on == 700


def test_noise_follows_from_the_seed_and_the_measurement(drive):
    def noise(log, seed):
        return (case_of(log, seed, voltage_noise=0.002).inputs["voltage"] - log.voltage).round(9).tolist()

    assert noise(drive(), 0) == noise(dataclasses.replace(drive(), source="renamed"), 0)
    assert noise(drive(), 0) != noise(drive(), 1)
    assert noise(drive(), 0) != noise(drive(seed=1), 0)


def test_only_a_much_faster_log_is_averaged(drive):
    log = drive()
    assert len(scored_part(dataclasses.replace(log, time=log.time / 10), 2.0, False, 1.0)) == 181
    assert len(scored_part(dataclasses.replace(log, time=log.time * 0.9), 2.0, False, 1.0)) == 1800


def test_metrics_against_their_definitions(drive):
    log = dataclasses.replace(drive(1000), reference=np.repeat([0.5, 0.5, 0.5, 0.1, -0.1], 200))
    error = np.repeat([0.3, 0.01, 0.01, -0.04, 0.5], 200)
    found = score(
        case_of(log, settle=200), {"soc": log.reference + error, "soc_std": np.full(1000, 0.005)}, 2.0
    )
    expected = {
        "rmse": 6**0.5,
        "mae": 2,
        "max_error": 4,
        "rmse_low": 4,
        "converge_time": None,
    }  # It ends far off.
    expected |= {"coverage": 2 / 3, "band": 1.5}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_passing_through_the_truth_is_not_converging():
    time = np.arange(2000.0)
    assert converge_time(time, (abs(time - 100) < 50) | (time >= 900)) == 900
    assert np.isnan(converge_time(time, time >= 1900))


def test_drifting_off_is_not_converging_but_a_brief_excursion_is_forgiven():
    time = np.arange(2000.0)
    assert np.isnan(converge_time(time, time < 1500))
    assert converge_time(time, (time < 600) | (time >= 1200)) == 1200
    assert converge_time(time, (time >= 50) & (abs(time - 1000) > 20)) == 50
