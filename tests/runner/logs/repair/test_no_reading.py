import numpy as np
import pytest

from cellwire.runner.errors import CellwireWarning
from cellwire.runner.logs import LogOptions, log_from_columns, read_log

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.filterwarnings("ignore:.*impossible voltages")]
ROWS = np.arange(120)
SPELLS = {"few": ROWS % 17 == 3, "first": ROWS < 2, "most": ROWS % 4 > 0, "from halfway": ROWS > 70}


@pytest.mark.parametrize("spell", SPELLS)
@pytest.mark.parametrize("code", [65535, 65.535, 6.5535, 0, 255, -1, 9999, 9.91e37])
@pytest.mark.parametrize(("header", "scale"), [("U (V)", 1), ("U", 1), ("U", 1000)])
def test_voltage_codes_are_missing_and_say_nothing_of_the_unit(drive, spell, code, header, scale):
    columns = drive.columns(**{"U (V)": None, header: np.where(SPELLS[spell], code, scale * drive.voltage)})
    log = read_log(drive.save(columns))
    np.testing.assert_allclose(log.voltage, np.where(SPELLS[spell], np.nan, drive.voltage))
    np.testing.assert_array_equal(log.current, drive.current)


@pytest.mark.parametrize("spell", SPELLS)
@pytest.mark.parametrize("code", [-40, 255, 65535, 85, -127, 215, -273.15])
def test_temperature_codes(drive, spell, code):
    log = read_log(drive.save(drive.columns(Temp=np.where(SPELLS[spell], code, 25))))
    assert set(log.temperature) == {25}


def test_zero_degrees_is_a_dropout_only_where_it_is_brief_and_far_from_the_rest(drive):
    assert set(read_log(drive.save(drive.columns(Temp=25 * ~SPELLS["few"]))).temperature) == {25}
    for true in (25 * (ROWS < 60), ROWS // 20 - 2):
        np.testing.assert_array_equal(read_log(drive.save(drive.columns(Temp=true))).temperature, true)


@pytest.mark.parametrize("true", [np.maximum(-30 - ROWS // 5, -40), -40 + ROWS // 30, -40 + 0.1 * (ROWS % 3)])
def test_a_true_minus_forty_stays(drive, true):
    np.testing.assert_array_equal(read_log(drive.save(drive.columns(Temp=true))).temperature, true)


def test_minus_forty_throughout_is_believed_only_if_nothing_else_is_alive(drive):
    with pytest.warns(CellwireWarning, match="−40 °C throughout"):
        assert set(read_log(drive.save(drive.columns(Temp=-40))).temperature) == {-40}
    assert set(read_log(drive.save(drive.columns(Temp1=-40, Temp2=21))).temperature) == {21}


@pytest.mark.parametrize("code", [65535, -32768, 6553.5, 655.35, -9999, -999, 9.91e37, 10234])
@pytest.mark.parametrize("header", ["I (A)", "I"])
def test_a_false_current_moves_no_charge_and_does_not_decide_the_unit(drive, code, header):
    rows = ROWS == 50 if code == 10234 else ROWS % 12 == 3
    with pytest.warns(CellwireWarning):
        drive.check(
            read_log(
                drive.save(drive.columns(**{"I (A)": None, header: np.where(rows, code, drive.current)}))
            )
        )


@pytest.mark.parametrize("current", [np.where(ROWS // 10 % 2, 0.999, 0), np.where(ROWS == 50, 8, 0.05)])
def test_a_current_that_the_voltage_answers_is_true(drive, current):
    drive.simulate(drive.time, current)
    drive.check(read_log(drive.save(drive.columns(**{"I (A)": None, "I (mA)": np.round(1000 * current)}))))


def test_an_soc_code_is_not_a_percentage(drive):
    log = read_log(drive.save(drive.columns(SOC=np.where(SPELLS["few"], 255, drive.soc))))
    np.testing.assert_allclose(log.reference, drive.soc, atol=0.003)


def test_a_pack_may_truly_be_at_the_value_of_a_code(drive):
    volts = np.round(drive.voltage * 68)
    assert 255 in volts
    log = read_log(drive.save(drive.columns(**{"U (V)": volts})), LogOptions(series=68))
    np.testing.assert_allclose(log.voltage, volts / 68)


def test_codes_in_memory(drive):
    voltage = np.where(SPELLS["few"], 65535, drive.voltage)
    log = log_from_columns({"time": drive.time, "current": drive.current, "voltage": voltage})
    assert np.array_equal(np.isnan(log.voltage), SPELLS["few"]) and voltage.max() == 65535


@pytest.mark.parametrize("scale", [1, 100])
def test_a_frame_of_zeros(drive, scale):
    good = ~SPELLS["few"]
    log = read_log(
        drive.save(
            drive.columns(**{"U (V)": drive.voltage * good}, Temp=25 * good, SOC=scale * drive.soc * good)
        )
    )
    np.testing.assert_allclose(log.reference, drive.soc, atol=0.003)
    assert set(log.temperature) == {25} and np.array_equal(np.isfinite(log.voltage), good)
