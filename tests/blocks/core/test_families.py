from cellwire.blocks import Block, Input, Output, Parameter
from cellwire.blocks.core.block import BLOCK_TYPES, family_of, is_in_library
from cellwire.runner import Diagram, Simulation
from cellwire.runner.graph.reference import by_family


def test_each_library_block_lives_in_the_folder_of_its_family():
    kinds = list(filter(is_in_library, BLOCK_TYPES.values()))
    assert kinds and [kind for kind in kinds if kind.__module__.split(".")[2] != family_of(kind)] == []


def test_a_users_block_may_join_a_family_or_found_one():
    class Unsorted(Block):
        pass

    class Swelling(Block, family="cell"):
        pass

    class Fan(Block, family="cooling"):
        pass

    listed = by_family()
    assert Unsorted in listed["your own"] and Swelling in listed["cell"] and listed["cooling"] == [Fan]


def test_the_words_of_the_core_stay_free_for_ports_and_parameters():
    class Household(Block):
        family = Parameter(default=2.0)
        children = Input()
        walk = Output()

        def step(self, state, dt, inputs):
            return state, {"walk": self.family * inputs["children"]}

    diagram = Diagram(inputs=["x"]).add("it", Household, period=1).connect("x -> it").output(y="it.walk")
    assert Simulation(diagram).step(0, x=3)["y"] == 6
