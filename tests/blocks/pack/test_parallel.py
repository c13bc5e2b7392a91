import numpy as np
import pytest

from cellwire.runner import CellwireError, Diagram, Export, Simulation

LINE = {"soc": [0, 1], "values": [3.2, 4.2]}
CELL = Diagram(inputs=["current"], parameters={"r": 0.05, "q": 2.0, "soc0": 0.5, "tafel": 1e6})
CELL.add("count", "coulomb_counter", capacity="$q", soc0="$soc0").add("ocv", "ocv", curve=LINE)
CELL.add("r0", "series_resistance", resistance="$r", tafel_voltage="$tafel").add("out", "sum", signs="+-")
CELL.connect("current -> count.current, r0.current", "count.soc -> ocv.soc", "ocv -> out.a", "r0 -> out.b")
CELL.output(voltage="out.output", soc="count.soc")


def group(count=2, for_each=None, **given):
    more = {"for_each": for_each} if for_each else {}
    diagram = Diagram(inputs=["current"])
    diagram.add("it", "parallel", count=count, model={"diagram": CELL, **given}, **more)
    return diagram.connect("current -> it.current").output(
        v="it.voltage", i="it.cell_current", soc="it.cell_soc"
    )


def pair_error(step):
    """Against the closed form for two cells with a straight OCV, under 3 A."""
    r, q, time = np.array([0.04, 0.08]), 3600 * np.array([2.0, 1.5]), np.arange(0, 1001.0, step)
    found = Simulation(group(r=list(r), q=[2.0, 1.5], soc0=[0.9, 0.7])).run({"time": time, "current": 3.0})
    start, settled = (0.2 + 3 * r[1]) / r.sum(), 3 * q[0] / q.sum()
    first = settled + (start - settled) * np.exp(-time * (1 / q).sum() / r.sum())
    np.testing.assert_allclose(found["i"].sum(axis=1), 3, atol=1e-12)
    np.testing.assert_allclose(3.2 + found["soc"] - r * found["i"], np.tile(found["v"], (2, 1)).T, atol=1e-9)
    np.testing.assert_allclose(([0.9, 0.7] - found["soc"]) @ q, 3 * time, atol=1e-8)
    return abs(found["i"][:, 0] - first).max()


def test_two_cells_follow_the_closed_form_to_second_order():
    assert pair_error(1) < 1e-6 and pair_error(50) / pair_error(25) == pytest.approx(4, rel=0.1)


def test_a_step_of_a_day_is_stable():
    found = Simulation(group(soc0=[0.9, 0.5])).run({"time": [0, 86400, 172800], "current": 0.0})
    np.testing.assert_allclose(found["soc"][1:], 0.7, atol=1e-3)


def test_a_resistance_that_falls_with_the_current_is_solved_for():
    resistances, simulation = np.array([0.01, 0.2, 1.0]), Simulation(group(3, r=[0.01, 0.2, 1.0], tafel=0.02))
    for current in (300, -0.01, -300):
        found = simulation.step(0, current=current)
        np.testing.assert_allclose(found["i"], current / resistances / (1 / resistances).sum(), rtol=1e-6)


def test_groups_in_series_have_a_value_for_each_cell_and_export():
    string = group(for_each=5, r=list(np.tile([0.03, 0.06], 5) * np.repeat([1, 2, 3, 4, 5], 2)))
    found = Simulation(string).step(0, current=3)
    np.testing.assert_allclose(found["i"], [2, 1] * 5, rtol=1e-9)
    np.testing.assert_allclose(found["v"], 3.7 - 0.06 * np.arange(1, 6), rtol=1e-9)
    assert Export(string).verify({"time": [0, 1, 30, 31], "current": [0, 3, -2, 1]}).passed


def test_a_pack_with_no_spread_is_its_cell(cell):
    spreads = ("soc_std", "capacity_spread", "resistance_spread", "temperature_std", "self_discharge_spread")
    settings = {**dict.fromkeys(spreads, 0), "series": 3, "parallel": 2, "self_discharge": 0.24}
    data = {"time": np.arange(0, 600, 7), "current": 4.0, "temperature": 25}
    pack = Simulation("parts/simulated_pack", cell, settings).run(data)
    alone = Simulation("parts/all_day_cell", cell, {"soc0": 0.9}).run({**data, "current": 2.0 + 0.02})
    np.testing.assert_allclose(pack["pack_voltage"], 3 * alone["voltage"], rtol=1e-9)


def test_a_model_with_no_voltage_is_refused():
    with pytest.raises(CellwireError, match="needs the scalar output voltage"):
        Simulation(group(), "samsung-20r", {"it.model": "coulomb"})
