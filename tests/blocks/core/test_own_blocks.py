import math
import threading
from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest
import work
from numpy.testing import assert_allclose

from cellwire.blocks import Block, BlockError, Input, Output, Parameter, State
from cellwire.blocks.core.backend import with_whole_loops
from cellwire.blocks.core.block import preferring
from cellwire.runner import CellwireError, Diagram, RunFault, Simulation


class OwnLag(Block):
    resistance = Parameter("ohm", above=0)
    time_constant = Parameter("s", above=0)
    current = Input("A")
    voltage = State("V", output=True)
    exp = staticmethod(jnp.exp)

    def step(self, state, dt, inputs):
        decay = self.exp(-dt / self.time_constant)
        return {"voltage": decay * state["voltage"] + (1 - decay) * self.resistance * inputs["current"]}, {}


class PlainLag(OwnLag):
    python = True
    exp = staticmethod(math.exp)


class ForgetfulLag(OwnLag):
    exp = staticmethod(math.exp)


class Branching(Block):
    x = Input()
    y = Output()

    def step(self, state, dt, inputs):
        return state, {"y": math.sqrt(inputs["x"]) if inputs["x"] != 2 else 0}


class PlainBranching(Branching):
    python = True


@pytest.mark.parametrize(("kind", "block"), [("ekf", "own_lag"), ("ekf", "plain_lag"), ("ukf", "plain_lag")])
def test_own_block_works_inside_a_filter_like_the_librarys(kind, block):
    log, diagram = work.simulated_log(40), work.filter_diagram(kind, ("rc1.resistance",))
    own = Simulation(diagram, None, {"filter.model.rc1.type": block}).run(log)
    assert_allclose(own["soc"], Simulation(diagram).run(log)["soc"], atol=1e-8)


def test_a_plain_if_gets_the_where_form_and_the_line(alone):
    with pytest.raises(
        CellwireError, match=r"it: a plain 'if'.*test_own_blocks.py:\d+.*jnp.where\(.*python = True"
    ):
        alone("branching", ["x"]).compile()


def test_math_on_a_signal_points_to_jax_numpy_at_the_inner_block():
    with pytest.raises(CellwireError, match=r"filter.rc1: .*jnp.exp for math.exp"):
        Simulation(work.filter_diagram("ekf"), None, {"filter.model.rc1.type": "forgetful_lag"}).compile()


def test_plain_python_may_branch_and_its_exception_is_reported_with_the_time(alone):
    with pytest.raises(RunFault, match="failed at 7 s: its step raised ValueError: math domain") as caught:
        alone("plain_branching", ["x"]).run({"time": [0, 1, 7], "x": [9, 2, -1]})
    assert caught.value.result["y"].tolist() == [3, 0]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"y": 1}, "two dictionaries"),
        (({}, {}), "did not return the output 'y'"),
        (({"z": 1}, {"y": 1}), "state 'z', which is not declared"),
        (({}, {"y": np.ones(3)}), r"shape \(3,\), but is declared as a scalar"),
    ],
)
def test_a_step_that_breaks_its_declaration_is_told_so(returned, message):
    class Careless(Block):
        y = Output()

        def step(self, state, dt, inputs):
            return returned

    with pytest.raises(CellwireError, match=message):
        Simulation(Diagram().add("it", Careless).output(y="it")).compile()


def test_own_block_cannot_take_a_library_name():
    with pytest.raises(BlockError, match="the library has a block 'gain'"):

        class Gain(Block):
            pass


def test_a_users_own_xla_flags_are_kept():
    merged = with_whole_loops("--xla_cpu_enable_fast_math=false --xla_backend_extra_options=a=1")
    assert merged.startswith("--xla_cpu_enable_fast_math=false ") and merged.endswith(",a=1")
    assert merged.count("--xla_backend_extra_options") == 1 and with_whole_loops(merged) == merged


def test_threads_keep_their_own_types_and_their_own_errors():
    meeting = threading.Barrier(2)

    class Failing(Block):
        python = True
        code = Parameter()
        y = Output()

        def step(self, state, dt, inputs):
            raise RuntimeError(f"code {self.code:g}")

    def job(number):
        with preferring({}):

            class Numbered(Block):
                y = Output()

                def step(self, state, dt, inputs):
                    return state, {"y": number}

            meeting.wait(timeout=120)
            answer = Simulation(Diagram().add("it", "numbered").output(y="it")).step(0)["y"]
        with pytest.raises(CellwireError, match=f"code {number}"):
            Simulation(Diagram().add("it", Failing, code=number).output(y="it")).step(0)
        return answer

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(job, (1, 2))) == [1, 2]
