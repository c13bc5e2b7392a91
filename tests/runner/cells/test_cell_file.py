import numpy as np
import pytest

from cellwire.blocks import Polynomial, Table
from cellwire.runner import Cell, CellwireError, CellwireWarning, Simulation, load_cell
from cellwire.runner.cells.fallbacks import FALLBACKS
from cellwire.runner.files.shipped import shipped_cells
from cellwire.runner.files.yaml_file import plain

MINIMAL = """capacity: 2.5
ocv: {soc: [0, 0.5, 1], values: [3.0, 3.7, 4.2]}
r0: 0.03
r1: 0.015
c1: 2000
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "mine.yaml").write_text(text)
        return load_cell(tmp_path / "mine.yaml")

    return read


@pytest.mark.parametrize("part", ["rint", "one_rc", "two_rc", "three_rc", "full_cell"])
def test_every_part_runs_on_a_minimal_file(read, part):
    time = np.arange(300.0)
    inputs = {"time": time, "current": np.full(300, 2.5), "temperature": np.full(300, 25.0)}
    result = Simulation(f"parts/{part}", read(MINIMAL)).run(inputs)
    charged = 1 if part == "rint" else 1 - np.exp(-time / 30)
    assert result["voltage"] == pytest.approx(4.2 - time / 3600 - 2.5 * (0.03 + 0.015 * charged), abs=1e-3)
    assert (result["voltage_error"] > 0.015).all()


def test_fallbacks_follow_a_change(read):
    cell = read(MINIMAL)
    assert all(cell.values[key] is not None for key in FALLBACKS[1])
    assert cell.replace({"r1": 0.03}).values["full_cell.tau1"] == pytest.approx(60)
    assert cell.replace({"tau1": 15.0}).values["c1"] == pytest.approx(1000)


def test_a_table_of_resistance_times_a_table_of_capacitance(read):
    text = MINIMAL.replace("0.015", "{soc: [0, 1], values: [0.02, 0.01]}")
    cell = read(text.replace("2000", "{temperature: [0, 25], values: [1000, 2000]}"))
    assert cell.values["tau1"].values == pytest.approx(np.array([[20, 40], [10, 20]]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("r0: 0.03", "r0: 30", "mine.yaml:3: r0 would drop 75 V at 1C"),
        ("2.5", "2500", "the capacity in Ah"),
        ("r0: 0.03", "r0: -0.03", "mine.yaml:3: r0 must be at least 0"),
        ("r0: 0.03", "r0: 0,03", "decimals with a point"),
        ("r0: 0.03", "", "needs 'r0'"),
        ("c1: 2000", "", "mine.yaml:4: an RC pair needs both"),
        ("c1: 2000", "c1: 2000\ntau1: 5", "not both"),
        ("c1: 2000", "c1: 2000\nR0: 0.05", "line 3 too"),
        ("3.0, 3.7, 4.2", "4.2, 3.7, 3.0", "mine.yaml:2: ocv must rise"),
        ("3.0, 3.7, 4.2", "3000, 3700, 4200", "millivolts"),
        ("0, 0.5, 1", "0, 50, 100", "not in percent"),
        ("values:", "voltage:", "under 'values'"),
        ("c1: 2000", "c1: 2000\nvalid: {soc: 1}", "lowest and the highest"),
        ("c1: 2000", "c1: 2000\nformat: 3", "Upgrade"),
    ],
)
def test_mistakes_are_named_with_their_line(read, old, new, message):
    with pytest.raises(CellwireError, match=message):
        read(MINIMAL.replace(old, new))


def test_case_and_quotes_are_forgiven_and_a_near_miss_warns(read):
    assert read(MINIMAL.replace("2.5", "'2.5'")).capacity == 2.5
    assert read(MINIMAL.replace("r1", "R1").replace("soc", "SOC")).values["tau1"] == pytest.approx(30)
    with pytest.warns(CellwireWarning, match="Did you mean 'charge_efficiency'"):
        read(MINIMAL + "charge_eficiency: 0.99\n")


def test_saving_and_loading_changes_nothing(read, tmp_path):
    cube = Table(
        np.arange(1, 13).reshape(2, 3, 2) * 1e-5, soc=[0, 1], temperature=[0, 10, 25], current=[1, 2]
    )
    odd = [{"file": 'a: b #"é".csv', "fingerprint": "12e4567890123456"}]
    cell = Cell("true", {**read(MINIMAL).written, "r0": cube, "own.thing": -1e-7, "sources": odd})
    cell.save(tmp_path / "saved.yaml")
    again = load_cell(tmp_path / "saved.yaml")
    assert (again.name, plain(dict(again.written))) == ("true", {"format": 1, **plain(dict(cell.written))})


def test_a_polynomial_may_be_the_only_curve(read, tmp_path):
    """A fit on drive cycles alone gives such a cell."""
    read(MINIMAL).replace({"curves.polynomial": Polynomial([3.0, 1.2])}).save(tmp_path / "saved.yaml")
    curve = load_cell(tmp_path / "saved.yaml").values["curves.polynomial"]
    assert curve.at({"soc": 0.5}) == pytest.approx(3.6)


@pytest.mark.parametrize("name", shipped_cells())
def test_shipped_cells_are_physical(name):
    values = load_cell(name).values
    for section in ("", "full_cell.", "all_day."):
        assert (np.diff(values[f"{section}ocv"].values, axis=0) > 0).all()
        cold, warm = (
            values[f"{section}r1"].at({"soc": 0.5, "temperature": t}) for t in values["valid.temperature"]
        )
        assert cold > warm > 0 or "temperature" not in values[f"{section}r1"].axes
