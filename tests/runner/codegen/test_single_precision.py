"""Small increments, which a plain float loses."""

import subprocess

import jax.numpy as jnp
import numpy as np
import pytest

from cellwire.blocks import Block, Input, Output, State
from cellwire.runner import Diagram, Simulation, load_cell
from cellwire.runner.export import Export
from cellwire.runner.export.verification import replay

CELL = "samsung-20r"
DAY = """
#include "x.h"
#include <math.h>
#include <stdio.h>
int main(void) {{
    x_state state;
    x_inputs in = {{{inputs}}};
    x_outputs out;
    {init};
    for (long n = 0; n < 864000; n++) {{
        if (x_step(&state, 0.1f, &in, &out) != X_OK) return 1;
    }}
    printf("{pattern}", {outputs});
    return 0;
}}
"""


@pytest.fixture
def after_a_day(compiled):
    """Outputs after 24 hours at 10 Hz with constant inputs."""

    def run(diagram, cell, inputs, *names, init="x_init(&state)"):
        export = Export(diagram, cell, precision="single", prefix="x")
        outputs = ", ".join(f"(double)out.{name}" for name in names)
        export.files["example.c"] = DAY.format(
            inputs=inputs, outputs=outputs, pattern="%.9g " * len(names), init=init
        )
        return [float(text) for text in subprocess.check_output([compiled(export, flags=["-O1"])]).split()]

    return run


@pytest.mark.parametrize("name", ["coulomb", "ekf", "ukf"])
def test_two_milliamperes_are_counted(name, after_a_day):
    capacity = load_cell(CELL).capacity
    assert np.float32(0.8) - np.float32(0.002 * 0.1 / 3600 / capacity) == np.float32(0.8), (
        "a plain float stalls"
    )
    inputs = ".current = 0.002f" + ("" if name == "coulomb" else ", .voltage = NAN, .temperature = 25")
    [found] = after_a_day(name, CELL, inputs, "soc", init="x_init(&state, 0.8f)")
    assert found == pytest.approx(0.8 - 0.002 * 24 / capacity, abs=5e-5)


def test_recommended_follows_its_simulation_through_such_a_day(after_a_day):
    """It takes a part of so steady a current for the sensor's offset, so there is no closed form."""
    day = {"time": np.arange(864_001) / 10, "current": 0.002, "voltage": np.nan, "temperature": 25}
    expected = Simulation("recommended", CELL, {"soc0": 0.8}).run(day)["soc"][-1]
    inputs = ".current = 0.002f, .voltage = NAN, .temperature = 25"
    assert expected < 0.799
    assert after_a_day("recommended", CELL, inputs, "soc", init="x_init(&state, 0.8f)") == pytest.approx(
        [expected], abs=5e-4
    )


def test_a_users_clock_and_slow_lag_keep_their_digits(after_a_day, one_block):
    class Slow(Block):
        target = Input()
        clock = State("s")
        level = State(initial=0.5)
        both = Output(size=2)

        def step(self, state, dt, inputs):
            clock = jnp.minimum(state["clock"] + dt, 1e6) * (inputs["target"] > 0)
            level = state["level"] + (1 - jnp.exp(-dt / 1e7)) * (inputs["target"] - state["level"])
            return {"clock": clock, "level": level}, {"both": jnp.stack([clock, level])}

    clock, level = after_a_day(one_block(Slow), None, "1", "both[0]", "both[1]")
    assert clock == pytest.approx(86400, abs=0.01)
    assert level == pytest.approx(1 - 0.5 * np.exp(-0.00864), abs=2e-7)


def test_a_sum_that_goes_round_a_delay_keeps_its_digits(after_a_day):
    diagram = Diagram(inputs=["step"]).add("total", "sum").add("last", "delay", initial=1)
    diagram.connect("step -> total.a", "total -> last -> total.b").output(total="total.output")
    assert after_a_day(diagram, None, "1e-8f", "total") == pytest.approx([1 + 864000e-8], abs=3e-7)


@pytest.mark.parametrize("dt", [0.1, 0.01])
def test_a_slower_block_keeps_its_beat(dt, compiled):
    diagram = Diagram(inputs=["ramp"]).add("slow", "gain", gain=1, period=1, sampling="latest")
    diagram.connect("ramp -> slow").output(held="slow.output")
    count, per_period = 30_000, round(1 / dt)
    data = {"time": np.arange(count) * dt, "ramp": np.arange(count, dtype=float)}
    found = replay(compiled(Export(diagram, precision="single"), flags=[]), data)
    np.testing.assert_array_equal(found["held"], np.arange(count) // per_period * per_period)


def test_only_sums_get_a_low_part():
    diagram = Diagram(inputs=["x"]).add("recent", "window", length=50).add("area", "integrator")
    diagram.connect("x -> area -> recent").output(recent="recent.output")
    header = Export(diagram, precision="single").files["diagram.h"]
    assert header.count("_low") == header.count("area_output_low;") == 1
    assert "_low" not in Export(diagram).files["diagram.h"]


def test_guards_beyond_the_range_of_a_float_still_guard(agrees_with_jax):
    guarded = {
        "ratio": lambda x: x / jnp.maximum(x, 1e-300),
        "capped": lambda x: jnp.isfinite(jnp.minimum(1 / x, 1e300)),
    }
    agrees_with_jax(guarded, np.array([[0.0, 2.0]]), "single", 1e-6)
