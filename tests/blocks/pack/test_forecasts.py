import numpy as np
import pytest

from cellwire.runner import CellwireError, Diagram, Simulation

RC = ((0.02, 10), (0.03, 100))


def resistance(seconds):
    """Of the toy cell, at the end of a pulse from rest."""
    return 0.05 + sum(r * -np.expm1(-seconds / tau) for r, tau in RC) + seconds / 7200


def rested(kind, cell, *ports, **given):
    diagram = Diagram(inputs=["soc", "temperature", *ports]).add("it", kind, model="parts/two_rc", **given)
    diagram.connect(*(f"{name} -> it.{name}" for name in ("soc", "temperature", *ports)))
    names = ("current", "power") if kind == "power_limit" else ("charge", "energy")
    return Simulation(diagram.output(**{name: f"it.{name}" for name in names}), cell)


def test_each_limit_binds_in_its_turn(cell):
    limit = rested("power_limit", cell, voltage_limit=3.0, margin=0.1, soc_limit=0.1, max_current=9)
    found = limit.run({"time": np.arange(4), "soc": [0.9, 0.4, 0.104, 0.05], "temperature": 25})
    np.testing.assert_allclose(found["current"], [9, 0.5 / resistance(10), 0.004 * 720, 0], atol=1e-9)
    np.testing.assert_allclose(
        found["power"][:2], [9 * (4.1 - 9 * resistance(10)), 3.1 * found["current"][1]]
    )


def test_a_charge_is_limited_too_and_a_reading_corrects_the_model(cell):
    given = {"direction": "charge", "horizon": 30, "voltage_limit": 4.1, "max_current": 9}
    limit = rested("power_limit", cell, "present_voltage", "present_current", **given)
    readings = {"present_voltage": [np.nan, 3.97, 0, 4.15, 5], "present_current": [0, -1, 0, 0, 0]}
    found = limit.run(
        {"time": np.arange(5), "soc": [0.7, 0.7, 0.7, 0.95, 0.6], "temperature": 25, **readings}
    )
    np.testing.assert_allclose(
        found["current"], np.array([0.2, 0.18, 0.2, 0, 0.1]) / resistance(30), atol=1e-9
    )


def test_a_margin_may_grow_with_the_swing(cell):
    limit = rested("power_limit", cell, voltage_limit=3.1, swing_margin=0.25, max_current=9)
    assert limit.step(0, soc=0.4, temperature=25)["current"] == pytest.approx(0.5 / 1.25 / resistance(10))


def behind_a_filter(model, limit_model):
    diagram = Diagram(inputs=["current", "voltage", "temperature"], parameters={"soc0": 0.8})
    diagram.add("ekf", "ekf", model=model, estimate=["r0.resistance"], known=["rc2.voltage"])
    diagram.add("limit", "power_limit", model=limit_model, voltage_limit=3.3, max_current=50)
    diagram.connect("current -> ekf.current", "voltage -> ekf.voltage", "ekf.state -> limit.state")
    return diagram.connect("temperature -> ekf.temperature, limit.temperature").output(limit="limit.current")


def test_the_filters_states_and_parameters_arrive_by_name(cell, drive):
    log, wrong = drive(900), {"diagram": "parts/two_rc", "r0.resistance": 0.07}
    limit = Simulation(behind_a_filter(wrong, wrong), cell).run(log)["limit"][-1]
    pulse = {"time": np.arange(910), "current": np.append(log.current, [limit] * 10), "temperature": 25}
    assert Simulation("parts/two_rc", cell, {"soc0": 0.8}).run(pulse)["voltage"][-1] == pytest.approx(
        3.3, abs=0.003
    )


def test_a_state_that_the_filter_lacks_is_named(cell):
    with pytest.raises(CellwireError, match=r"the state wire has no 'diffusion\.lag'"):
        Simulation(behind_a_filter("parts/two_rc", "parts/full_cell"), cell)


def test_charge_and_energy_left_have_their_closed_forms(cell):
    left = rested("charge_left", cell, "load", "peak", "at_most", cut_off=3.3, capacity=2)
    data = {"soc": [0.9, 0.9, 0.9, 0.1], "load": 1, "peak": [1, 3, 1, 1], "at_most": [9, 9, 0.5, 9]}
    found = left.run({"time": np.arange(4), "temperature": 25, **data})
    charge = np.array([2 * (0.9 - 0.2), 2 * (0.9 - 0.3), 0.5, 0])
    np.testing.assert_allclose(found["charge"], charge, atol=1e-6)
    # The first step averages over the RC pairs' transient: half of 50 mV for 0.36 Ah.
    np.testing.assert_allclose(found["energy"], charge * (4.1 - 0.1 - charge / 4), atol=0.01)


def test_charge_left_is_what_a_real_cell_model_goes_on_to_give():
    diagram = Diagram(inputs=["soc", "temperature", "load"])
    diagram.add("it", "charge_left", model="parts/all_day_cell", cut_off=3.1, capacity=2.9)
    diagram.connect(*(f"{name} -> it.{name}" for name in ("soc", "temperature", "load")))
    left = Simulation(diagram.output(ah="it.charge", wh="it.energy"), "panasonic-18650pf")
    plant = Simulation("parts/all_day_cell", "panasonic-18650pf", {"soc0": 0.9})
    for load, temperature in ((1, 25), (6, 25), (3, 0)):
        voltage = plant.run({"time": np.arange(12000), "current": load, "temperature": temperature})[
            "voltage"
        ]
        lasts, found = (voltage < 3.1).argmax(), left.step(0, soc=0.9, load=load, temperature=temperature)
        assert found["ah"] == pytest.approx(load * lasts / 3600, abs=0.03)
        assert found["wh"] == pytest.approx(load * voltage[:lasts].sum() / 3600, abs=0.12)


def test_the_recent_load_weighs_by_charge_and_ignores_rests(alone):
    current = np.append(np.tile([1.0, 3.0, 0.0, -2.0], 2000), np.zeros(5000))
    found = alone("recent_load", ["current"], span=0.2, initial=9).run(
        {"time": np.arange(13000), "current": current}
    )
    assert (found["load"][-1], found["peak"][-1]) == pytest.approx((10 / 4, 3), abs=0.01)


def test_a_peak_that_a_drive_repeats_is_held_and_one_that_it_does_not_fades(alone):
    current = np.append(np.tile([8.0, *[1.0] * 999], 5), np.ones(5000))  # A peak after each 0.28 Ah.
    data = {"time": np.arange(10_000), "current": current}
    peak = alone("recent_load", ["current"], span=0.2, initial=1).run(data)["peak"]
    assert (peak[1000:5000] == 8).all() and peak[-1] == pytest.approx(1, abs=0.05)


def test_the_display_is_smooth_and_arrives_on_time(alone):
    time = np.arange(3601.0)
    display = alone("display_soc", ["soc", "current"], capacity=1)
    for sign in (1, -1):
        to_go = np.where(time < 1500, 0.95, np.where(time < 3000, 1.05, 1)) * (1 - time / 3600)
        shown = display.run({"time": time, "soc": to_go if sign > 0 else 1 - to_go, "current": sign})[
            "display"
        ]
        assert (
            shown[-1] == (sign < 0)
            and (sign * np.diff(shown)).max() <= 0
            and abs(np.diff(shown)).max() < 1e-3
        )
