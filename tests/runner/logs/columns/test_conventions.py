import numpy as np
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, read_log

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("current", "amperes", "voltage", "volts"),
    [
        ("current", 1, "voltage", 1),
        ("Current(mA)", 1e3, "Voltage(mV)", 1e3),
        ("I/mA", 1e3, "U/V", 1),
        ("batt_current_mA", 1e3, "cellVoltage", 1e3),
        ("Amps", 1, "Volts", 1),
        ("mA", 1e3, "mV", 1e3),
        ("Strom", 1e3, "Spannung", 1e3),
    ],
)
def test_sign_and_units(pulses, sign, current, amperes, voltage, volts):
    columns = {voltage: pulses.voltage * volts, "time": pulses.time, current: sign * amperes * pulses.current}
    log = read_log(pulses.save(columns))
    pulses.check(log)
    assert f"; {'discharge' if sign > 0 else 'charge'} is positive in the file" in log.notes[0]


def test_a_steady_discharge_shows_its_sign(pulses):
    log = read_log(pulses.save({"t": pulses.time, "I": -np.ones(120), "V": np.linspace(4.1, 3.5, 120)}))
    assert set(log.current) == {1.0}


def test_a_taper_at_the_voltage_limit_is_not_a_load_step(pulses):
    current = np.concatenate([np.full(20, 3.0), 3 * 0.85 ** np.arange(1, 21)])
    voltage = np.minimum(np.linspace(3.8, 4.6, 40), 4.2)
    log = read_log(pulses.save({"t": 60 * np.arange(40), "I": current, "V": voltage}))
    np.testing.assert_array_equal(log.current, -current)


def test_a_step_down_to_a_lighter_load_is_one(pulses):
    columns = {"t": range(26), "I": [4.0] * 13 + [2.5] * 13, "V": [3.27] * 13 + [3.37] * 13}
    assert read_log(pulses.save(columns)).current[0] == 4


def test_a_sign_that_nothing_shows(pulses):
    noise = np.random.default_rng(0).normal(3.3, 0.002, 120)
    path = pulses.save({"t": pulses.time, "I": np.ones(120), "V": noise})
    with pytest.raises(CellwireError, match="--sign"):
        read_log(path)
    assert set(read_log(path, LogOptions(sign="charge-positive")).current) == {-1.0}
    with pytest.warns(CellwireWarning, match="read as discharge-positive"):
        read_log(pulses.save({"time": pulses.time, "current": np.ones(120), "voltage": noise}))


def test_a_stated_sign_is_obeyed_but_doubted(pulses):
    with pytest.warns(CellwireWarning, match="rises under discharge"):
        log = read_log(pulses.save(), LogOptions(sign="charge-positive"))
    np.testing.assert_array_equal(log.current, -pulses.current)


def test_one_witness_against_the_vendor_is_a_refusal(pulses):
    columns = {"Test Time / s": pulses.time, "Current / A": pulses.current, "Voltage / V": pulses.voltage}
    with pytest.raises(CellwireError, match=r"Battery Data Format's convention .* --sign"):
        read_log(pulses.save(columns))


def test_a_new_vendor_is_one_file(pulses, monkeypatch, write):
    acme = """
        title: Acme
        recognise: {headers: [Seq No, Run Clock]}
        columns: {time: [Run Clock, auto], temperature: ['Probe #', auto]}
        usual_units: {current: mA}
        usual_sign: charge-positive
    """
    monkeypatch.setenv("CELLWIRE_FORMATS", str(write("formats/acme.yaml", acme).parent))
    columns = {
        "Seq No": range(120),
        "Run Clock": pulses.time,
        "I": -1000 * pulses.current,
        "U": pulses.voltage,
    }
    log = read_log(pulses.save({**columns, "Probe 1": [31] * 120}))
    pulses.check(log)
    assert set(log.temperature) == {31}
    assert log.notes[0].startswith("Read as Acme")


def test_unsigned_current(pulses):
    columns = {"t": pulses.time, "I": np.abs(pulses.current), "V": pulses.voltage}
    pulses.check(read_log(pulses.save({**columns, "Mode": pulses.states})))
    moved = np.diff(pulses.charge, prepend=0)
    counters = {"chgAh": np.cumsum(np.maximum(-moved, 0)), "disAh": np.cumsum(np.maximum(moved, 0))}
    pulses.check(read_log(pulses.save({**columns, **counters})))
    for others in ({}, {"Mode": np.char.replace(pulses.states, "Discharge", "Purkaus")}):
        with pytest.raises(CellwireError, match="never changes sign"):
            read_log(pulses.save({**columns, **others}))


@pytest.mark.parametrize(
    ("labels", "factors", "doubt"),
    [
        ("Time (s),Current (A),Voltage (V)", (1, 1, 1e3), "voltage is labelled V, but .* mV"),
        ("Time (s),Current (A),Voltage (mV)", (1, 1, 1), "voltage is labelled mV, but .* V"),
        ("Time (s),Current (A),Voltage (V)", (1, 1e3, 1), "current is labelled A, but by the Ah counter"),
        ("Time (s),Current (A),Voltage (V)", (1 / 60, 1, 1), "time is labelled s, but by the wall clock"),
    ],
)
def test_wrong_labels_are_corrected_aloud(pulses, labels, factors, doubt):
    values = np.array([pulses.time, pulses.current, pulses.voltage]) * np.array(factors)[:, None]
    columns = dict(zip(labels.split(","), values, strict=True))
    with pytest.warns(CellwireWarning, match=doubt):
        log = read_log(pulses.save({**columns, "Ah": pulses.charge, "Unix Time": 1.7e9 + pulses.time}))
    pulses.check(log)


def test_the_counter_tells_the_unit_of_time(pulses):
    columns = {"t": pulses.time / 3600, "I (A)": pulses.current, "V": pulses.voltage, "Ah": pulses.charge}
    pulses.check(read_log(pulses.save(columns)))


@pytest.mark.parametrize(
    ("header", "factor", "unit"),
    [("I (A)", 1000, "mA"), ("I (C-rate)", 1, "A")],
)
def test_a_doubtful_current_unit_is_refused_until_stated(pulses, header, factor, unit):
    path = pulses.save({"t": pulses.time, header: factor * pulses.current, "V": pulses.voltage})
    with pytest.raises(CellwireError, match="--unit current="):
        read_log(path)
    log = read_log(path, LogOptions(units={"current": unit}))
    assert log.current[0] == pytest.approx(2 * factor * (1e-3 if unit == "mA" else 1))


@pytest.mark.parametrize(("unit", "seconds"), [("h", 3600), ("min", 60), ("ms", 1e-3)])
def test_time_that_cannot_be_seconds_is_refused(pulses, unit, seconds):
    path = pulses.save({"t": pulses.time / seconds, "I": [2.0] * 120, "V": np.linspace(4.1, 3.0, 120)})
    with pytest.raises(CellwireError, match="--unit time="):
        read_log(path)
    assert read_log(path, LogOptions(units={"time": unit})).duration == pytest.approx(3570)


def test_two_candidates_are_refused(pulses):
    path = pulses.save(
        {"t": pulses.time, "I": pulses.current, "V1 (V)": pulses.voltage + 0.1, "V2 (V)": pulses.voltage}
    )
    with pytest.raises(CellwireError, match=r"'V1 \(V\)'.*'V2 \(V\)'.*--column voltage="):
        read_log(path)
    pulses.check(read_log(path, LogOptions(columns={"voltage": "v2"})))


@pytest.mark.parametrize(
    ("columns", "celsius"),
    [
        ({"T": 298.15}, 25),
        ({"Temp (°F)": 50.0}, 10),
        ({"Temp 1": -2501.7, "Temp 2": 31.0}, 31),
        ({"Chamber Temp": 20.0, "Cell Temp": 23.0}, 23),
        ({"temperature": 0.0}, 0),
        ({"temperature": "NaN"}, 12),
    ],
)
def test_temperature(pulses, columns, celsius):
    constant = {name: [value] * 120 for name, value in columns.items()}
    path = pulses.save({**constant, "t": pulses.time, "I": pulses.current, "V": pulses.voltage})
    np.testing.assert_allclose(read_log(path, LogOptions(temperature=12)).temperature, celsius)


@pytest.mark.parametrize("kind", ["net", "negative", "net by step", "unsigned by step", "mAh"])
def test_counters_of_every_kind(pulses, kind):
    counted = 1.02 * pulses.charge  # Unlike the integral, so that it shows which of them was used.
    by_step = counted - np.repeat(np.append(0, counted[9:-1:10]), 10)
    counter = {
        "net": counted + 5,
        "negative": -counted,
        "net by step": by_step,
        "unsigned by step": np.abs(by_step),
        "mAh": 1000 * counted,
    }[kind]
    log = read_log(
        pulses.save({"t (s)": pulses.time, "I (A)": pulses.current, "V": pulses.voltage, "Capacity": counter})
    )
    np.testing.assert_allclose(log.charge, counted, atol=1e-9)


def test_empty_cells_dropouts_repeats_and_gaps(pulses):
    text = "time,current,voltage\n0,0,3.8\n1,2,3.7\n2,,3.7\n2,2,\n,2,3.7\n3,0,3.8\n4,1,65535\n904,1,3.75\n"
    with pytest.warns(CellwireWarning) as doubts:
        log = read_log(pulses.save(text))
    assert log.time.tolist() == [0, 1, 2, 2, 3, 4, 904]
    assert log.current.tolist() == [0, 2, 2, 2, 0, 1, 1]
    assert np.flatnonzero(np.isnan(log.voltage)).tolist() == [3, 5]
    assert any("longest is 900 s and ends at 904 s" in str(doubt.message) for doubt in doubts)
    for start in ("Rows without a time", "Empty current", "Empty or impossible volt", "Rows that repeat"):
        assert any(note.startswith(start) for note in log.notes)
