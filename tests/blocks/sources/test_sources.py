import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellwire.runner import CellwireError, Diagram, Simulation


def source(kind="current_source", **parameters):
    return Simulation(Diagram().add("it", kind, **parameters).output(current="it.current"))


def charge(result):
    return np.sum(result["current"][1:] * np.diff(result.time))


def test_steps_run_once_and_describe_the_interval_that_just_ended():
    result = source(waveform="steps", level=[1, -2], duration=[2, 1]).run(duration=5)
    assert result["current"].tolist() == [1, 1, 1, -2, 0, 0]


def test_pulse_edges_survive_the_rounding_of_a_fine_step():
    result = source(waveform="pulses", level=2, duration=1, rest=2).run(duration=3000, dt=0.1)
    assert result["current"][1:].tolist() == ([2] * 10 + [0] * 20) * 1000


@pytest.mark.parametrize("dt", [0.7, 1, 13, 1000])
def test_charge_does_not_depend_on_the_step(dt):
    # One DST cycle discharges for 54 peak-seconds and charges for 9.
    assert charge(source(waveform="dst", level=4).run(duration=3600, dt=dt)) == pytest.approx(10 * 4 * 45)


def test_each_hppc_set_takes_a_tenth_of_the_capacity():
    result = source(waveform="hppc", level=8, capacity=2, rest=590).run(duration=3000)
    assert charge(result) == pytest.approx(3 * 0.2 * 3600)
    assert (result["current"][10], result["current"][11], result["current"][60]) == (8, 0, -6)


def test_a_profile_is_read_beside_the_diagram_scaled_and_repeated(write):
    write("sub/load.csv", "time,current\n0,0\n1,1\n3,2\n")
    path = write(
        "sub/d.yaml",
        """
        blocks:
          load: {type: current_source, waveform: file, file: load.csv, scale: 2, repeat: true}
        outputs: {current: load}
        """,
    )
    assert Simulation(path).run(duration=6)["current"][1:].tolist() == [2, 4, 4, 2, 4, 4]


def test_vehicle_gives_the_kinetic_energy_and_the_road_load():
    schedule = {"time": [0, 10, 20, 30], "speed": [0, 72, 72, 0]}
    lossless = {"efficiency": 1, "auxiliary": 0, "cells": 1, "voltage": 1, "mass": 1000, "speed_unit": "km/h"}
    free = source("vehicle", schedule=schedule, rolling=0, drag_area=0, regeneration=0.5, **lossless)
    power = free.run(duration=30)["current"]
    assert (power[:11].sum(), power[21:].sum()) == pytest.approx((200_000, -100_000))
    cruise = source("vehicle", schedule=schedule, rolling=0.01, drag_area=0.5, **lossless).run(duration=30)
    assert cruise["current"][15] == pytest.approx((98.1 + 0.5 * 1.2 * 0.5 * 400) * 20)


@pytest.mark.parametrize(
    ("file", "seconds", "kilometres"),
    [
        ("udds.txt", 1369, 11.99),
        ("us06.txt", 600, 12.89),
        ("la92_kmh.csv", 1435, 15.80),
        ("eudc_segments.csv", 400, 6.95),
    ],
)
def test_standard_schedules_cover_their_published_distance(shared, file, seconds, kilometres):
    unit = {"speed_unit": "km/h"} if "eudc" in file else {}
    car = source("vehicle", schedule=str(shared / "data/speed-schedules" / file), **unit)
    car.record("it.speed")
    assert car.run(duration=seconds)["it.speed"].sum() / 1000 == pytest.approx(kilometres, rel=0.003)


def test_a_schedule_of_unknown_unit_is_refused():
    with pytest.raises(CellwireError, match="speed_unit"):
        source("vehicle", schedule={"time": [0, 1], "speed": [0, 1]})


def test_power_load_draws_its_power_or_the_most_that_there_is(alone):
    load = alone("power_load", ["voltage"], power=10, resistance=0.1)
    current = load.run({"time": [0, 1], "voltage": [4, 1]})["current"]
    assert_allclose([(4 - 0.1 * current[0]) * current[0], current[1]], [10, 5])


def test_sensor_has_its_stated_statistics_and_follows_the_seed(alone):
    def read(seed):
        sensor = alone(
            "sensor", ["input"], seed, gain=1.1, offset=0.3, noise=0.5, resolution=0.01, dropouts=0.1
        )
        return sensor.run({"time": np.arange(100_000), "input": 2})["output"]

    readings = read(1)
    known = readings[~np.isnan(readings)]
    assert (len(known) / len(readings), known.mean(), known.std()) == pytest.approx(
        (0.9, 2.5, 0.5), abs=0.006
    )
    assert np.mean(np.abs(known - 2.5) > 1.005) == pytest.approx(0.0444, abs=0.003)
    assert abs(np.corrcoef(known[1:], known[:-1])[0, 1]) < 0.015
    assert_allclose(known * 100, np.round(known * 100))
    assert np.array_equal(readings, read(1), equal_nan=True)
    assert not np.array_equal(readings, read(2), equal_nan=True)
