import numpy as np
import pytest

from cellwire.blocks.core.states import entries
from cellwire.blocks.core.trees import flatten
from cellwire.blocks.systems.containers import all_states
from cellwire.runner import CellwireError, CellwireWarning, Diagram, Export, Log, Simulation, run_sweep
from cellwire.runner.graph.build import build

TIME = np.array([0, 1, 1, 4.5, 60, 61, 400])
HOUR = {"time": [0, 3600], "current": 1.0}


def counters(**given):
    diagram = Diagram(inputs=["current"]).add("cells", "coulomb_counter", **given)
    return diagram.connect("current -> cells.current").output(cell_soc="cells.soc")


def lags(**given):
    diagram = Diagram(inputs={"x": {"size": "any"}}).add("lag", "low_pass", for_each=True, **given)
    return diagram.connect("x -> lag").output(y="lag.output")


def test_a_list_gives_each_copy_its_value_and_a_scalar_is_shared():
    result = Simulation(counters(for_each=True, capacity=[2, 4, 5], soc0=0.9)).run(HOUR)
    np.testing.assert_allclose(result["cell_soc"][-1], [0.4, 0.65, 0.7])


@pytest.mark.parametrize("count", [1, 7])
def test_its_size_follows_the_data(count):
    levels = np.arange(1.0, count + 1)
    result = Simulation(lags(time_constant=30)).run({"time": TIME, "x": np.tile(levels, (len(TIME), 1))})
    expected = -np.expm1(-TIME[:, None] / 30) * levels
    np.testing.assert_allclose(result["y"].reshape(-1, count), expected)
    assert np.size(Simulation(lags(time_constant=30)).step(0, x=levels)["y"]) == count


def test_copies_of_an_estimator_equal_its_single_runs(cell, drive):
    logs, guesses = [drive(100, soc0) for soc0 in (0.8, 0.6, 0.4)], [0.7, 0.5, 0.6]
    diagram = Diagram(inputs={"current": "A", "temperature": "°C", "cell_voltage": {"size": "any"}})
    diagram.data["blocks"] = {"each": {"diagram": "ekf", "for_each": True, "soc0": guesses, "period": 2}}
    diagram.connect(
        "current -> each.current", "temperature -> each.temperature", "cell_voltage -> each.voltage"
    )
    data = {"time": logs[0].time, "current": logs[0].current, "temperature": 25}
    voltages = np.column_stack([log.voltage for log in logs])
    together = Simulation(diagram.output(soc="each.soc"), cell).run({**data, "cell_voltage": voltages})
    for i, log in enumerate(logs):
        alone = Simulation("ekf", cell, {"soc0": guesses[i], "ekf.period": 2}).run(log)
        np.testing.assert_allclose(together["soc"][:, i], alone["soc"], atol=1e-12)


def drawn(**spread):
    diagram = Diagram().add("it", "constant", for_each=2000, value=spread).output(y="it.output")
    block = build(diagram).system.blocks["it"]
    return np.array([block.copy(i).value for i in range(block.count)])


def test_a_spread_has_its_mean_and_deviation_and_follows_its_seed():
    values = drawn(mean=4, spread=0.05)
    assert values.mean() == pytest.approx(4, abs=0.02) and values.std() == pytest.approx(0.2, rel=0.05)
    np.testing.assert_allclose(drawn(mean=0, std=0.2, max=0.1), np.minimum(values - 4, 0.1), atol=1e-12)
    assert abs(np.corrcoef(values, drawn(mean=4, spread=0.05, seed=1))[0, 1]) < 0.1


def test_a_spread_scales_a_table_and_differs_between_the_copies_of_a_module():
    table = {"soc": [0, 1], "values": [2.0, 1.0]}
    module = Diagram().add("one", "constant", value=1, unit="A").add("half", "constant", value=0.5)
    module.add("r", "series_resistance", for_each=3, resistance={"mean": table, "spread": 0.1})
    module.connect("one -> r.current", "half -> r.soc").output(v="r.voltage")
    found = Simulation(Diagram().add("modules", module, for_each=2).output(v="modules.v")).step(0)["v"]
    assert len(set(found)) == 6 and (abs(found / 1.5 - 1) <= 0.3 + 1e-12).all()


def test_the_structure_depends_on_no_number():
    def structure(spread):
        return flatten(build(counters(for_each=5, capacity={"mean": 2, "spread": spread})).system)[1]

    assert structure(0.0) == structure(0.1)


def test_a_wire_gives_each_copy_its_parameter_and_its_start():
    diagram = (
        counters(for_each=True)
        .add("sizes", "constant", value=[2, 4])
        .add("start", "constant", value=[1, 0.5])
    )
    result = Simulation(diagram.connect("sizes -> cells.capacity", "start -> cells.soc0")).run(HOUR)
    np.testing.assert_allclose(result["cell_soc"], [[1, 0.5], [0.5, 0.25]])


def test_each_copy_has_its_own_noise_and_a_state_file_resumes_it(tmp_path):
    diagram = Diagram(inputs={"x": {"size": "any"}}).add("meter", "sensor", noise=1, for_each=True)
    diagram.connect("x -> meter").output(y="meter.output")
    whole = Simulation(diagram).run({"time": np.arange(6), "x": np.zeros((6, 3))})["y"]
    assert len(set(whole.ravel())) == 18
    first, second = Simulation(diagram), Simulation(diagram)
    first.run({"time": np.arange(3), "x": np.zeros((3, 3))})
    first.save_state(tmp_path / "state.json")
    second.load_state(tmp_path / "state.json")
    assert (second.run({"time": np.arange(3, 6), "x": np.zeros((3, 3))}, resume=True)["y"] == whole[3:]).all()
    with pytest.raises(CellwireError, match=r"x\.size = 4, but the state is for x\.size = 3"):
        second.run({"time": [7], "x": np.zeros((1, 4))}, resume=True)


def test_the_stacked_state_is_declared():
    system = build("ekf", "samsung-20r", {"ekf.for_each": 5}).system
    declared = {key: state.size for key, state in all_states(system).items()}
    assert declared == {key: np.shape(value) for key, value in entries(system.initial_state())}
    assert declared["ekf.inner.covariance"] == (5, 3, 3)


def test_an_input_with_a_default_may_go_without_data_or_a_wire():
    part = Diagram(inputs={"x": None, "extra": {"default": 5}}).add("total", "sum")
    part.connect("x -> total.a", "extra -> total.b").output(y="total.output")
    assert [Simulation(part).step(0, x=1, **more)["y"] for more in ({}, {"extra": 2})] == [6, 3]
    outer = Diagram(inputs=["x"]).add("bare", part).add("fed", part).connect("x -> bare.x, fed.x, fed.extra")
    assert Simulation(outer.output(bare="bare.y", fed="fed.y")).step(0, x=1) == {"bare": 6, "fed": 2}


def test_a_warning_names_the_copy():
    diagram = Diagram(inputs={"x": {"size": 3}}).add("check", "range_check", low=0, high=1, for_each=True)
    with pytest.warns(CellwireWarning, match=r"check: \[2\] for 100%"):
        Simulation(diagram.connect("x -> check")).run({"time": [0, 1], "x": [0.5, 0.5, 2]})


def test_a_spread_can_be_swept():
    diagram = counters(for_each=6, capacity={"mean": 2, "spread": "$spread"}).add("all", "reduce")
    diagram.data["parameters"]["spread"] = 0.0
    diagram.connect("cells.soc -> all").output(lowest="all.min")
    log = Log(np.array([0.0, 3600.0]), np.ones(2), np.full(2, 3.7))
    table = run_sweep(diagram, logs=[log], grid={"spread": list(np.linspace(0, 0.1, 17))})
    lowest = table["lowest_final"].to_numpy()
    assert lowest[0] == pytest.approx(0.5) and (np.diff(lowest) < 0).all()


@pytest.mark.parametrize("inner", ["parts/two_rc", "ekf"])
def test_it_is_a_loop_in_c(inner, cell):
    def exported(count):
        diagram = Diagram(inputs=["current", "temperature", "voltage"])
        soc0 = {"mean": 0.5, "std": 0.1}
        diagram.data["blocks"] = {"each": {"diagram": inner, "for_each": count, "soc0": soc0}}
        ports = ["current", "temperature", *["voltage"] * (inner == "ekf")]
        return Export(
            diagram.connect(*(f"{p} -> each.{p}" for p in ports)).output(soc="each.soc"), cell, prefix="x"
        )

    few, many = exported(40), exported(120)
    assert few.files["x.c"].count(";") == many.files["x.c"].count(";")
    assert few.verify({"time": TIME, "current": 1.0, "temperature": 25.0, "voltage": 3.7}).passed


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"for_each": 0, "capacity": 2}, "for_each is true, or a whole number"),
        ({"for_each": 3, "capacity": [1, 2]}, "has 2 values, but 3 are needed"),
        ({"for_each": 3, "capacity": [1, 2, -1]}, "capacity must be above 0"),
        ({"for_each": 3, "capacity": {"mean": 2}}, "either spread"),
        ({"for_each": 3, "capacity": {"mean": 2, "spred": 0.1}}, "Did you mean 'spread'"),
        ({"for_each": 3, "capacity": {"mean": 2, "spread": 5}}, "not a percentage"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(CellwireError, match=message):
        build(counters(**given))


def test_a_vector_of_another_size_is_refused():
    with pytest.raises(CellwireError, match="input has 4 elements, but its 3 copies take"):
        build(lags(time_constant=1), settings={"lag.for_each": 3, "x.size": 4})


def test_a_filter_cannot_estimate_copies():
    with pytest.raises(CellwireError, match="Give for_each to ekf"):
        build("ekf", "samsung-20r", {"ekf.model.rc1.for_each": 1})
