import itertools

import numpy as np
import pytest
from scipy import integrate, signal

from cellwire.runner import CellwireError, Diagram, Export, Simulation

RANDOM = np.random.default_rng(0)
TICKS = np.cumsum([0, *RANDOM.choice([0, 1, 2, 7, 60], 80)])
TIME = TICKS * 0.05
LEVELS = RANDOM.normal(size=(len(TIME), 2))


def by_scipy(system, levels):
    """On an even grid that holds every sample. Each level lasts for the interval before its sample."""
    grid = np.arange(TICKS[-1] + 1)
    held = levels[np.minimum(np.searchsorted(TICKS, grid + 1), len(TICKS) - 1)]
    system = signal.lti(*system).to_ss()
    x = signal.lsim(system, held, grid * 0.05, interp=False)[2].reshape(len(grid), -1)[TICKS]
    return (x @ system.C.T + levels.reshape(len(TIME), -1) @ system.D.T).squeeze()


@pytest.mark.parametrize(
    "system", [([1], [10, 1]), ([2, 1, 3], [4, 0.8, 9]), ([1], [1, 0, 0]), ([5e3], [1, 5e3 + 1, 5e3])]
)
def test_a_transfer_function_is_exact_on_uneven_steps(system, alone):
    block = alone("transfer_function", ["input"], numerator=system[0], denominator=system[1])
    found = block.run({"time": TIME, "input": LEVELS[:, 0]})["output"]
    np.testing.assert_allclose(found, by_scipy(system, LEVELS[:, 0]), rtol=1e-9, atol=1e-10)


def test_so_is_a_state_space_system_with_several_inputs_and_outputs(alone):
    a, b, c, d = [[0, 1, 0], [-4, -0.3, 1], [0, 0, -2]], *map(RANDOM.random, [(3, 2), (2, 3), (2, 2)])
    block = alone("state_space", {"input": {"size": 2}}, a=a, b=b.tolist(), c=c.tolist(), d=d.tolist())
    found = block.run({"time": TIME, "input": LEVELS})["output"]
    np.testing.assert_allclose(found, by_scipy((a, b, c, d), LEVELS), rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("state_space", {"a": [[0, 1], [1, 0]], "b": [[1, 0]], "c": [1, 0]}, "b has 1 × 2"),
        ("transfer_function", {"numerator": [1, 0, 0], "denominator": [1, 1]}, "must not be longer"),
        ("relay", {"on_at": 0, "off_at": 1}, "off_at must not be above on_at"),
    ],
)
def test_what_does_not_fit_is_refused(kind, given, message):
    with pytest.raises(CellwireError, match=message):
        Simulation(Diagram(inputs=["u"]).add("it", kind, **given).connect("u -> it"))


def test_a_pi_controller_is_its_transfer_function(alone):
    found = alone("pid", ["error"], kp=2, ki=0.5).run({"time": TIME, "error": LEVELS[:, 0]})["output"]
    np.testing.assert_allclose(found, by_scipy(([2, 0.5], [1, 0]), LEVELS[:, 0]), atol=1e-10)


def test_the_derivative_of_a_ramp_is_its_slope_at_any_step(alone):
    found = alone("pid", ["error"], kp=0, kd=2, filter_time=3).run({"time": TIME, "error": 5 + 4 * TIME})
    np.testing.assert_allclose(found["output"], -8 * np.expm1(-TIME / 3), atol=1e-10)


@pytest.mark.parametrize("step", [0.1, 25])
def test_the_integral_does_not_wind_up(step, alone):
    time = np.append(np.arange(0, 100 + step / 2, step), 101)
    block = alone("pid", ["error"], kp=1, ki=1, low=-3, high=3)
    found = block.run({"time": time, "error": np.where(time > 100.5, -0.5, 1.0)})["output"]
    assert found[-2:] == pytest.approx([3, -0.5 + 2 - 0.5])


def test_a_rate_limiter_moves_by_the_time_that_has_passed(alone):
    data = {"time": [0, 1, 1, 4, 5, 6, 20], "input": [1, 9, 9, 9, np.nan, -9, -2]}
    assert list(alone("rate_limiter", ["input"], rising=2, falling=1).run(data)["output"]) == [
        1,
        3,
        3,
        9,
        9,
        8,
        -2,
    ]


def test_a_relay_and_a_dead_zone(alone):
    data = {"time": np.arange(7), "input": [0.5, 1, 0.5, np.nan, 0, 0.9, 3]}
    relay = alone("relay", ["input"], on_at=1, off_at=0, on_value=5, off_value=-5)
    assert list(relay.run(data)["output"]) == [-5, 5, 5, 5, -5, -5, 5]
    zone = alone("dead_zone", ["input"], low=0.25, high=1).run(data)["output"]
    np.testing.assert_array_equal(zone, [0, 0, 0, np.nan, -0.25, 0, 2])


def test_logic_has_its_truth_tables():
    rows = np.array(list(itertools.product([0, 1], repeat=3)))
    every, some = rows.all(axis=1), rows.any(axis=1)
    tables = {"and": every, "or": some, "xor": rows.sum(axis=1) % 2, "nand": ~every, "nor": ~some}
    diagram = Diagram(inputs=list("abc")).add("not", "logic", operation="not").connect("a -> not.a")
    for name in tables:
        diagram.add(name, "logic", operation=name, count=3).connect(*(f"{p} -> {name}.{p}" for p in "abc"))
    tables["not"] = rows[:, 0] == 0
    diagram.output(**{name: f"{name}.output" for name in tables})
    found = Simulation(diagram).run({"time": np.arange(8), **dict(zip("abc", -2 * rows.T, strict=True))})
    assert all((found[name] == table).all() for name, table in tables.items())


@pytest.mark.parametrize(
    ("kind", "given", "function"),
    [
        ("step", {"time": 9.02, "before": -1, "after": 3}, lambda t: np.where(t >= 9.02, 3, -1)),
        ("ramp", {"start": 9.02, "slope": 2, "initial": 1}, lambda t: 1 + 2 * np.maximum(t - 9.02, 0)),
        ("sine", {"frequency": 0.3, "phase": 1, "offset": 2}, lambda t: 2 + np.sin(0.6 * np.pi * t + 1)),
    ],
)
def test_a_source_gives_its_mean_or_its_value(kind, given, function, alone):
    means = [
        integrate.quad(function, a, b, points=[9.02] * bool(a < 9.02 < b) or None)[0] / (b - a)
        if b > a
        else function(b)
        for a, b in itertools.pairwise([0, *TIME])
    ]
    np.testing.assert_allclose(alone(kind, **given).run({"time": TIME})["output"], means, atol=1e-9)
    found = alone(kind, instant=True, **given).run({"time": TIME})["output"]
    np.testing.assert_allclose(found, function(TIME), atol=1e-9)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_closed_loop_settles_and_exports(precision):
    loop = Diagram(inputs=["wanted"]).add("error", "sum", signs="+-").add("last", "delay")
    loop.add("ripple", "sine", frequency=0.1, amplitude=1e-6).add("kick", "step", time=3).add("rise", "ramp")
    loop.add("control", "pid", kp=1, ki=0.5, kd=0.1, high=2).add("slew", "rate_limiter", rising=1)
    loop.add("plant", "transfer_function", denominator=[2, 3, 1]).add("on", "relay", on_at=0.9, off_at=0.1)
    loop.connect("wanted -> error.a", "error -> control -> slew -> plant -> last, on", "last -> error.b")
    loop.output(y="plant.output", on="on.output", a="ripple.output", b="kick.output", c="rise.output")
    data = {"time": np.arange(600) / 8, "wanted": 1.0}
    assert Simulation(loop).run(data)["y"][-1] == pytest.approx(1, abs=1e-4)
    assert Export(loop, precision=precision).verify(data).passed
