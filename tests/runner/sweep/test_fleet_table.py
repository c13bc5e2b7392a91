import pytest
import xlsxwriter

from cellwire.runner.errors import CellwireError
from cellwire.runner.sweep.fleet_table import read_fleet_table

ROWS = [
    {"log": "a 1.csv", "cell.capacity": 2.5, "start_soc": 0.8, "temperature": 10},
    {"log": "007", "cell.capacity": None, "start_soc": 0.55, "temperature": -5},
]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "log,cell.capacity,start_soc,temperature\na 1.csv,2.5,0.8,10\n007,,0.55,-5",
        "Log;cell.capacity;Start SOC;Temperature;\r\na 1.csv;2,5;0,8;10;\r\n;;;;\r\n007;;0,55;−5;\r\n",
        'LOG, CELL.CAPACITY, start-soc, temperature\n"a 1.csv", "2,5", 80%, 10 °C\n007, n/a, 55 %, -5°C\n',
        "Depot 3, March\n\nlog\tcell.capacity (mAh)\tstart_soc [%]\tTemperature (°F)\n"
        "a 1.csv\t2500\t80\t50\n007\t\t55\t23\n",
        "sep=;\nlog;cell.capacity;start_soc;temperature\na 1.csv;2,5 Ah;80,0 %;10\n007;;55%;-5\n",
    ],
)
def test_a_fleet_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "fleet.csv").write_bytes(
        text.replace("−", "-" if encoding == "cp1252" else "−").encode(encoding)
    )
    assert read_fleet_table(tmp_path / "fleet.csv") == [pytest.approx(row) for row in ROWS]


def test_a_fleet_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([ROWS[0], *(row.values() for row in ROWS)]):
            sheet.write_row(at + 1, 1, list(row))
    assert read_fleet_table(tmp_path / "fleet.xlsx") == ROWS


def test_settings_that_are_no_numbers(tmp_path):
    (tmp_path / "fleet.csv").write_text('ekf.gate,model,levels\n4,one_rc,"[1, 2]"\n')
    assert read_fleet_table(tmp_path / "fleet.csv") == [{"ekf.gate": 4, "model": "one_rc", "levels": [1, 2]}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log,soc0,\na.csv,0,8\n", "row 1: '8' stands in a column with no name"),
        ("log,Log\na,b\n", "name of its own"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "fleet.csv").write_text(text)
    with pytest.raises(CellwireError, match=message):
        read_fleet_table(tmp_path / "fleet.csv")
