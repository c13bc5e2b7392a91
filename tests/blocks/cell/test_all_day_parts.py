import numpy as np
import pytest

from cellwire.runner import Simulation, load_cell


def test_the_charge_ratio_acts_only_in_charge(alone):
    log = {"time": [0, 1e4, 2e4], "current": [0, 2.0, -2.0]}
    for kind, more in (("series_resistance", {}), ("rc_network", {"time_constant": 10})):
        result = alone(kind, ["current"], resistance=0.1, charge_ratio=0.5, **more).run(log)
        assert result["voltage"] == pytest.approx([0, 0.2, -0.1])


def test_the_error_has_a_size_for_rest_discharge_charge_and_overload(alone):
    sizes = {
        "at_rest": 0.003,
        "least": 0.004,
        "per_volt": 0.1,
        "per_volt_in_charge": 0.3,
        "sustained_current": 1,
    }
    log = {"time": 1e4 * np.arange(4), "current": [0, 1, -1, 3], "overpotential": [0, 0.12, -0.04, 0.04]}
    simulation = alone("regime_error", ["current", "overpotential", "slow_drop"], slow_share=0.2, **sizes)
    result = simulation.run({**log, "slow_drop": 0.01})
    assert result["slow_error"] == pytest.approx([0.002, 0.002, 0.002, 0.006])
    assert result["error"] == pytest.approx([0.005, 0.013, 0.013, 0.013])


@pytest.mark.parametrize(("past_rate", "branch"), [(0.5, 1), (-0.5, -1)])
def test_the_unknown_past_stands_for_a_load_before_switch_on(past_rate, branch):
    linear = {
        "tau1": 1.0,
        "r1": 0.0,
        "r2": 0.02,
        "tau2": 60.0,
        "diffusion_depth": 0.01,
        "slow_charge_ratio": 1.0,
    }
    cell = load_cell("samsung-20r").replace({f"all_day.{key}": value for key, value in linear.items()})
    cell = cell.replace({"all_day.diffusion_time": 200.0, "charge_efficiency": 1.0})
    time = np.arange(3001.0)
    log = {
        "time": time,
        "current": np.where(time <= 2400, 2 * past_rate, 0.3),
        "temperature": 25,
        "logged": 1,
    }
    whole = Simulation("parts/all_day_cell", cell, {"soc0": 0.5 + 0.2 * branch}).run(log)
    settings = {"soc0": whole["soc"][2400], "past_load": past_rate, "branch": branch}
    later = Simulation("releases/0.2.0/parts/all_day_unknowns", cell, settings).run(
        {**log, "time": time[2400:], "current": 0.3}
    )
    assert later["voltage"][1:] == pytest.approx(whole["voltage"][2401:], abs=1e-5)
