import numpy as np
import pytest

from cellwire.runner import CellwireWarning, Diagram, Simulation


def test_flags_are_bits_and_only_a_lasting_one_is_told():
    diagram = Diagram(inputs=["hot", "cold"])
    diagram.add("it", "status", flags={"hot": "it was too hot", "cold": "it was too cold"})
    diagram.connect("inputs -> it").output(bits="it.bits", mismatch="it.mismatch")
    time = np.arange(101.0)
    with pytest.warns(CellwireWarning) as said:
        result = Simulation(diagram).run({"time": time, "hot": 1.0 * (time == 80), "cold": 5.0 * (time > 50)})
    assert result["bits"][[0, 60, 80]].tolist() == [0, 2, 3] and result["mismatch"].sum() == 50
    assert [str(one.message) for one in said] == ["it: for 50% of the time, it was too cold."]
