import numpy as np
import polars as pl
import pytest

from cellwire.runner.errors import CellwireWarning
from cellwire.runner.logs import LogOptions, read_log, write_log
from cellwire.runner.logs.log import no_temperature

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "header",
    [
        *(
            "Temperature (C)_1",
            "Aux_Temperature(°C)_1",
            "aux1_temperature_degC",
            "T1#degC",
            "温度（℃）",
            "辅助温度1(℃)",
        ),
        *(
            "X-averaged cell temperature [C]",
            "batt_temp",
            "packTempC",
            "NTC1",
            "Temperature A1",
            "Thermocouple 2 (°C)",
        ),
        *("LogTemp001", "sensor.bms_temperature", "Probe (degC)", "TC1 (C)"),
    ],
)
def test_the_cells_temperature_by_any_name_comes_before_the_airs(drive, header):
    others = {
        "Ambient temperature [K]": 280.0,
        "MOSFET Temp": 50.0,
        "Aux_dT/dt_1 (C/s)": 0.1,
        "Set Temp": 20.0,
    }
    log = read_log(drive.save(drive.columns(**others, **{header: 31.5})))
    assert set(log.temperature) == {31.5} and not log.temperature_is_ambient


def test_maccors_chamber_is_the_last_resort(drive):
    columns = drive.columns(
        **{"I (A)": -drive.current, "Rec": 1, "Step": 1, "EV Temp (C)": 20.0, "Temp 1": 27.0}
    )
    assert set(read_log(drive.save(columns)).temperature) == {27}
    log = read_log(drive.save(columns | {"Temp 1": [0] * 120}))
    assert set(log.temperature) == {20} and log.temperature_is_ambient


def test_a_dead_sensor_in_a_bdf_file(drive):
    columns = {"Test Time / s": drive.time, "Voltage / V": drive.voltage, "Current / A": -drive.current}
    columns |= {"Surface Temperature / degC": [0.0] * 120}
    assert read_log(drive.save(columns)).temperature is None
    log = read_log(drive.save(columns | {"Ambient Temperature / degC": [23.0] * 120}))
    assert set(log.temperature) == {23}


@pytest.mark.parametrize(
    ("header", "stated", "written"),
    [("Cell Temp", None, "Surface"), ("Chamber Temp", None, "Ambient"), ("Other", 10, "Ambient")],
)
def test_only_the_cells_own_temperature_is_written_as_the_surfaces(drive, header, stated, written):
    log = read_log(drive.save(drive.columns(**{header: 10.0})), LogOptions(temperature=stated))
    write_log(log, drive.folder / "out.bdf.csv")
    assert set(pl.read_csv(drive.folder / "out.bdf.csv")[f"{written} Temperature / degC"]) == {10}


@pytest.mark.parametrize("header", ["PCB Temp", "coolant_temperature", "Zelltemperatur", "Aux (K)"])
def test_a_column_that_might_be_the_temperature_is_named(drive, header):
    log = read_log(drive.save(drive.columns(**{header: 3000.0 if "K" in header else 30.0})))
    assert log.temperature is None and f"'{header}'" in no_temperature({"the log": log})
    assert "no temperature" not in no_temperature({"the log": log})


@pytest.mark.parametrize(("header", "value"), [("Temp", 251), ("Temp (C)", 298.15)])
def test_kelvin_on_a_weak_witness_is_a_warning(drive, header, value):
    path = drive.save(drive.columns(**{header: value}))
    with pytest.warns(CellwireWarning, match="read as kelvin"):
        read_log(path)
    np.testing.assert_allclose(
        read_log(path, LogOptions(units={"temperature": "0.1degC"})).temperature, value / 10
    )


def test_a_probe_that_goes_on_comes_before_one_that_dies(drive):
    log = read_log(drive.save(drive.columns(Temp1=np.where(drive.time < 300, 25, -40), Temp2=26)))
    assert set(log.temperature) == {26}
