import warnings

import numpy as np
import pytest
from shipped_names import ONE_FOR_EACH_FILE

from cellwire.blocks.core.block import BLOCK_TYPES, is_in_library
from cellwire.blocks.core.declarations import Model
from cellwire.blocks.core.states import entries
from cellwire.blocks.systems.containers import Container, all_states, unwrapped, walk
from cellwire.runner import CellwireError, Diagram, Simulation
from cellwire.runner.graph.build import build


def test_a_walk_goes_through_wrappers_systems_and_models():
    system = build("ekf", "samsung-20r", {"ekf.period": 2}).system
    blocks = dict(walk(system))
    assert blocks["ekf", "model", "counter"].type_name == "cell_charge"
    assert blocks["ekf",] is unwrapped(system.blocks["ekf"]) is not system.blocks["ekf"]


def test_every_block_with_a_model_is_a_container():
    holders = [kind for kind in BLOCK_TYPES.values() if is_in_library(kind) and kind.declared(Model)]
    assert holders and all(issubclass(kind, Container) for kind in holders)


@pytest.mark.parametrize(
    ("diagram", "settings"),
    [*((name, {}) for name in ONE_FOR_EACH_FILE), ("ukf", {"ukf.period": 2, "ukf.adapt": "process"})],
)
def test_the_declarations_describe_the_whole_state(diagram, settings):
    system = build(diagram, "samsung-20r", settings, untrained=True).system
    declared = {key: state.size for key, state in all_states(system).items()}
    assert declared == {key: np.shape(value) for key, value in entries(system.initial_state())}


def counting_loop(*outputs):
    """x ← x + 1, with the delay inside a sub-diagram that runs every 2 s."""
    inner = (
        Diagram(inputs=["x"]).add("previous", "delay").connect("x -> previous").output(late="previous.output")
    )
    inner.output(**dict.fromkeys(outputs, "x"))
    outer = Diagram().add("slow", inner, period=2).add("next", "expression", formula="x + 1")
    return outer.connect("slow.late -> next.x", "next -> slow.x").output(x="slow.late")


def test_a_delay_inside_a_slower_sub_diagram_closes_a_loop():
    with warnings.catch_warnings(action="error"):
        assert list(Simulation(counting_loop()).run(duration=6)["x"]) == [0, 0, 1, 1, 2, 2, 3]


def test_if_it_also_passes_an_input_straight_through_the_error_says_so():
    with pytest.raises(CellwireError, match="slow has a period, so it runs as one block"):
        Simulation(counting_loop("direct"))
