"""How the simulated cells are used. Each log is exact, has a row every 10 s, and lasts whole days."""

from __future__ import annotations

import numpy as np
from soak_plant import CHEMISTRIES, DAY, HOUR, Columns, Plant, slow_capacity

PERIOD = 10
AGES, DAYS_AT_AN_AGE = 13, 28
DRAIN = 1 / 2000
"""In C, which is 1.2 points a day."""


def drive(
    plant: Plant, random: np.random.Generator, depth: float, seconds: tuple[int, int] = (10, 80)
) -> None:
    """Steps of load and braking, until ``depth`` of the rated capacity is out or the cell is empty."""
    end = plant.taken + depth * plant.rated
    while plant.taken < end:
        least = -0.8 if plant.taken > 0.04 * plant.rated else 0.1  # A full cell takes no braking.
        if not plant.hold(np.clip(random.normal(0.45, 0.6), least, 2.0), random.integers(*seconds)):
            return


def wait(plant: Plant, hour: float, mean_temperature: float, rate: float = 0.0) -> None:
    """Until that hour of the log. The air swings by 4 °C each way in a day."""
    while (left := hour * HOUR - plant.time) >= plant.period:
        plant.temperature = mean_temperature - 4 * np.cos(2 * np.pi * (plant.time / DAY - 0.1))
        plant.hold(rate, min(left, 3 * HOUR))


def with_truth(plant: Plant, chemistry: str, age: float) -> Columns:
    log = plant.log()
    soh = slow_capacity(chemistry, age) / slow_capacity(chemistry, 0.0)
    capacity = np.full(len(log["current"]), CHEMISTRIES[chemistry].rated * soh)
    return {"soc": 1 - log.pop("taken") / capacity, "capacity": capacity, **log}


def commute(chemistry: str, age: float, temperature: float, seed: int) -> Columns:
    """Two days, with drives at 08:00 and 14:00 and a charge at 20:00: to about 0.8, and then to full."""
    random, plant = np.random.default_rng(seed), Plant(chemistry, age, temperature, PERIOD)
    for day in (0, 1):
        for hour in (8, 14):
            wait(plant, 24 * day + hour, temperature)
            drive(plant, random, random.uniform(0.25, 0.6) * (0.82 - plant.taken / plant.rated))
        wait(plant, 24 * day + 20, temperature)
        if day:
            plant.fill()
        else:
            plant.hold(-0.5, (plant.taken / plant.rated - 0.2) * 2 * HOUR)
    wait(plant, 48, temperature)
    return with_truth(plant, chemistry, age)


def parked(chemistry: str, age: float, temperature: float, days: int, drain: float = 0.0) -> Columns:
    """A drive on the first day, and on the last another and a full charge. Between them flows ``drain`` C."""
    random, plant = np.random.default_rng(days), Plant(chemistry, age, temperature, PERIOD)
    wait(plant, 8, temperature)
    drive(plant, random, 0.25)
    plant.hold(drain, (24 * days - 16) * HOUR - plant.time)
    drive(plant, random, 0.2)
    wait(plant, 24 * days - 6, temperature)
    plant.fill()
    wait(plant, 24 * days, temperature)
    return with_truth(plant, chemistry, age)


def year(chemistry: str) -> Columns:
    """At each age, two days repeated for four weeks. At three ages, it is parked for 22 of the days."""
    pieces = []
    for number in range(AGES):
        age = number / (AGES - 1)
        temperature = 20 + 10 * np.sin(2 * np.pi * number / AGES)
        days_parked = 22 if number % 4 == 2 else 0
        pieces += [commute(chemistry, age, temperature, number)] * ((DAYS_AT_AN_AGE - days_parked) // 2)
        if days_parked:
            pieces.append(parked(chemistry, age, temperature, days_parked))
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def home_battery(chemistry: str, age: float = 0.25, temperature: float = 18.0) -> Columns:
    """Sun by day and a house's load by night. It is filled on the first day, and next after two weeks."""
    random, plant = np.random.default_rng(0), Plant(chemistry, age, temperature, PERIOD)
    for day in range(17):
        sun = random.uniform(0.04, 0.16)
        for hour in np.arange(0, 24, 0.5):
            if hour == 12 and day in (0, 15):
                plant.fill(0.25)
            load = random.exponential(0.05 if 17 <= hour < 23 else 0.015)
            rate = load - sun * max(np.sin(np.pi * (hour - 7) / 10), 0) * (7 < hour < 17)
            # The inverter keeps between about 0.15 and 0.85, and else idles.
            taken = plant.taken / plant.rated + rate / 2
            allowed = taken < 0.82 if rate > 0 else taken > 0.15
            plant.hold(rate * allowed, (24 * day + hour + 0.5) * HOUR - plant.time)
    return with_truth(plant, chemistry, age)
