import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellwire.runner import CellwireError, CellwireWarning, Diagram, Simulation

NAN = np.nan


@pytest.mark.parametrize("trend", ["preferred", "output"])
def test_the_switch_passes_over_outliers_and_gaps(alone, trend):
    data = {
        "time": range(6),
        "counted": [0.9, 0.89, 0.88, 0.87, 0.86, 0.85],
        "fallback": [0.2, 0.19, 0.18, 0.17, 0.16, NAN],
        "preferred": [0.195, 0.18, 0.3, NAN, 0.155, NAN],
    }
    result = alone("fusion_switch", list(data)[1:], tolerance=0.01, trend=trend).run(data)
    assert_allclose(result["output"][:5], [0.195, 0.18, 0.18, 0.17, 0.155])
    assert result["output"][5] == pytest.approx(0.145, abs=0.002)  # With neither, the trend counts on.
    assert result["choice"].tolist() == [1, 1, 0, 0, 1, 0]


def switched(alone, preferred, fallback, step=1, **options):
    time = step * np.arange(len(preferred))
    data = {"preferred": preferred, "fallback": fallback, "counted": 1 - 1e-4 * time}
    return alone("fusion_switch", list(data), **options).run({"time": time, **data})


@pytest.mark.parametrize("step", [1, 10])
def test_the_switch_comes_back_from_a_counter_that_started_wrong(alone, step):
    time = np.arange(0, 400, step)
    truth = 0.9 - 1e-4 * time
    counter = truth - 0.5
    converging = np.where(time < 20, counter, truth)
    result = switched(alone, converging, counter, step)
    back = 20 + 100 * np.log(2)  # When the trend is half way.
    assert not result["choice"][(time >= 20) & (time < back - step)].any()
    assert_allclose(result["output"][time > back + step], truth[time > back + step])
    assert_allclose(switched(alone, converging, counter, step, trend="output")["output"], counter)


def test_the_switch_beats_both_a_noisy_estimate_and_a_biased_one(alone):
    truth = 0.9 - 1e-4 * np.arange(3000)
    noisy, biased = truth + np.random.default_rng(0).normal(0, 0.02, 3000), truth + 0.02
    nearest = np.minimum(abs(noisy - truth), 0.02)
    found = switched(alone, noisy, biased)["output"] - truth
    assert np.sqrt(np.mean(found**2)) < 1.05 * np.sqrt(np.mean(nearest**2)) < 0.016


def test_weighted_fusion_weighs_by_variance_and_leaves_out_what_is_missing(alone):
    data = {"time": [0, 1], "a": [1, NAN], "b": [2, 2], "a_std": [3, 3], "b_std": [4, 4]}
    simulation = alone("weighted_fusion", list(data)[1:], correlation=0)
    result = simulation.run(data)
    assert_allclose(result["output"], [(16 + 2 * 9) / 25, 2])
    assert_allclose(result["output_std"], [12 / 5, 4])
    simulation.set({"it.correlation": 1})
    assert_allclose(simulation.run(data)["output_std"], [(16 * 3 + 9 * 4) / 25, 4])


def test_weighted_fusion_takes_fixed_weights_and_refuses_half_the_deviations(alone):
    diagram = Diagram(inputs=["a", "b"]).add("it", "weighted_fusion", weights=[1, 3])
    simulation = Simulation(diagram.connect("a -> it.a", "b -> it.b").output(y="it.output"))
    assert simulation.step(0, a=1, b=5)["y"] == pytest.approx(4)
    with pytest.raises(CellwireError, match="for every estimate, or for none"):
        alone("weighted_fusion", ["a", "b", "a_std"])


def test_a_range_check_warns_with_its_reason(alone):
    simulation = alone("range_check", ["input"], low=15, high=35, reason="Too cold")
    with pytest.warns(
        CellwireWarning, match=r"it: for 75% of the time, its input was outside 15 to 35\. Too cold\."
    ):
        assert simulation.run({"time": [0, 1, 4], "input": [20, NAN, 0]})["inside"].tolist() == [1, 1, 0]
