import json

import pytest

from cellwire.runner import CellwireError, Diagram, Simulation


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("ekf.mean", [float("nan"), 0, 0], "is missing or infinite"),
        ("ekf.mean", [None, 0, 0], "is missing or infinite"),
        ("ekf.outliers", [float("inf")], "is missing or infinite"),
        ("ekf.covariance", [[0.1, 0, 0], [0, -1e-6, 0], [0, 0, 1e-6]], "has a negative variance"),
    ],
)
def test_a_value_that_no_run_leaves_is_blamed_on_the_file(tmp_path, key, value, reason):
    simulation, file = Simulation("ekf", "samsung-20r"), tmp_path / "state.json"
    simulation.save_state(file)
    data = json.loads(file.read_text())
    file.write_text(json.dumps({**data, "state": {**data["state"], key: value}}))
    with pytest.raises(CellwireError, match=f"state.json is damaged: the state '{key}' {reason}"):
        simulation.load_state(file)


def test_a_delay_may_hold_a_missing_reading(tmp_path):
    diagram = Diagram(inputs=["x"]).add("late", "delay", period=1).connect("x -> late").output(y="late")
    first, later = Simulation(diagram), Simulation(diagram)
    first.run({"time": [0, 1], "x": [None, None]})
    first.save_state(tmp_path / "state.json")
    later.load_state(tmp_path / "state.json")
    assert [str(later.step(time, x=5)["y"]) for time in (2, 3)] == ["nan", "5.0"]
