import numpy as np
import pytest

from cellwire.runner import CellwireError


def test_reductions_leave_out_what_is_missing(alone):
    simulation = alone("reduce", {"input": {"size": 5}})
    found = simulation.step(0, input=[3, np.nan, -1, 7, -1])
    assert found == {
        "min": -1,
        "max": 7,
        "mean": 2,
        "sum": 8,
        "argmin": 2,
        "argmax": 3,
        "count": 4,
        "size": 5,
    }
    nothing = simulation.step(1, input=[np.nan] * 5)
    assert np.isnan([nothing[name] for name in ("min", "mean", "argmax")]).all() and nothing["count"] == 0


def test_a_scalar_is_a_vector_of_one(alone):
    assert alone("reduce", ["input"]).step(0, input=4)["argmin"] == 0
    assert alone("select", ["input"], index=0).step(0, input=4)["output"] == 4


def test_selection_by_a_list_and_by_a_wire(alone):
    vector = {"input": {"size": 3}}
    assert list(alone("select", vector, index=[2, 0]).step(0, input=[5, 6, 7])["output"]) == [7, 5]
    wired = alone("select", {**vector, "which": {"size": 4}}).step(
        0, input=[5, 6, 7], which=[1, 3, -1, np.nan]
    )
    np.testing.assert_array_equal(wired["output"], [6, np.nan, np.nan, np.nan])
    with pytest.raises(CellwireError, match="from 0 to 2"):
        alone("select", vector, index=3)
