import gc
import re
import sys
from collections import Counter

import can
import cantools
import numpy as np
import pytest
from asammdf import MDF, Signal

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, read_log
from cellwire.runner.logs.formats.can_frames import Frame
from cellwire.runner.logs.formats.dbc import decoded

pytestmark = pytest.mark.filterwarnings("error::cellwire.runner.errors.CellwireWarning")
DBC = """VERSION ""
BS_:
BU_: BMS
BO_ 256 Status: 8 BMS
 SG_ PackCurrent : 0|16@1- (0.1,0) [-3000|3000] "A" Vector__XXX
 SG_ PackVoltage : 16|24@1+ (0.0001,0) [0|1000] "V" Vector__XXX
 SG_ ChargeCurrentLimit : 40|8@1+ (1,0) [0|255] "A" Vector__XXX
 SG_ PackTemp : 48|8@1+ (1,-40) [-40|215] "degC" Vector__XXX
BO_ 2566844672 Cells: 8 BMS
 SG_ Index M : 0|8@1+ (1,0) [0|1] "" Vector__XXX
 SG_ Cell1Voltage m0 : 8|16@1+ (0.1,0) [0|6000] "mV" Vector__XXX
 SG_ Cell2Voltage m1 : 8|16@1+ (0.1,0) [0|6000] "mV" Vector__XXX
"""


def frames(drive):
    database = cantools.database.load_string(DBC)
    for time, current, voltage in zip(drive.time + 1.75e9, drive.current, drive.voltage, strict=True):
        status = {
            "PackCurrent": -current,
            "PackVoltage": 2 * voltage,
            "ChargeCurrentLimit": 50,
            "PackTemp": 21,
        }
        cells = [{"Index": at, f"Cell{at + 1}Voltage": 1000 * voltage + 10 - 20 * at} for at in (0, 1)]
        for at, (name, values) in enumerate([("Status", status), *(("Cells", cell) for cell in cells)]):
            message = database.get_message_by_name(name)
            identity = {"arbitration_id": message.frame_id, "is_extended_id": message.is_extended_frame}
            yield can.Message(float(time + at / 100), **identity, data=message.encode(values))
        yield can.Message(float(time + 0.5), 0x7DF, is_extended_id=False, data=b"\1")


def check(drive, log):
    drive.check(log)
    assert log.series == 2 and set(log.temperature) == {21}
    np.testing.assert_allclose(log.cell_voltage, drive.voltage[:, None] + [0.01, -0.01])


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "mf4", "trc", "csv", "asc.gz"])
def test_frames_are_decoded_with_the_dbc_file(drive, suffix):
    with can.Logger(drive.folder / f"bus.{suffix}") as logger:
        for frame in frames(drive):
            logger(frame)
    path = (drive.folder / f"bus.{suffix}").rename(drive.folder / "bus")
    check(drive, read_log(path, LogOptions(dbc=drive.save(DBC, "bms.dbc"))))
    for dbc, message in [
        (None, "--dbc FILE"),
        (drive.folder / "none.dbc", "no DBC file"),
        (drive.save(DBC.replace("BO_ 25", "BO_ 24"), "other.dbc"), "no frame|no signals"),
        (drive.save("BO_ oops", "bad.dbc"), r"bad\.dbc cannot be read"),
    ]:
        with pytest.raises(CellwireError, match=message):
            read_log(path, LogOptions(dbc=dbc))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_an_mdf_measurement_with_groups_at_their_own_rates(drive):
    with MDF(version="4.10") as mdf:
        mdf.append(
            [
                Signal(1000 * drive.current, drive.time, "mA", "BMS_I"),
                Signal(2 * drive.voltage, drive.time, "V", "BMS_U"),
            ]
        )
        mdf.append(
            [Signal(drive.voltage + 0.03 - 0.02 * at, drive.time + 0.2, "V", f"U_Cell_{at}") for at in (1, 2)]
        )
        mdf.append([Signal(np.full(20, 21), drive.time[::6], "°C", "T_Batt")])
        path = mdf.save(drive.folder / "log.mf4")
    check(drive, read_log(path))
    with pytest.raises(CellwireError, match="cannot be read as an MDF file"):
        read_log(drive.save(path.read_bytes()[:300]))
    gc.collect()


def test_without_the_extra(drive, monkeypatch):
    monkeypatch.setitem(sys.modules, "cantools", None)
    with pytest.raises(CellwireError, match=r"cellwire\[can\]"):
        read_log(drive.save("(1.000000) can0 100#00\n"), LogOptions(dbc=drive.save(DBC, "bms.dbc")))


def read(drive, text, dbc=DBC):
    return read_log(drive.save(text), LogOptions(dbc=drive.save(dbc, "bms.dbc")))


def identifier(frame):
    return f"{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}"


def candump(messages):
    return "".join(f"({one.timestamp:.6f}) can0 {identifier(one)}#{one.data.hex()}\n" for one in messages)


@pytest.mark.parametrize("form", ["SavvyCAN", "screen", "screen with steps", "relative ASC"])
def test_forms_that_python_can_does_not_write(drive, form):
    lines = {
        "SavvyCAN": ["Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8"],
        "relative ASC": ["date Mo Mär 3 10:00:00 2025", "base hex  timestamps relative", "// 21 °C"],
    }.get(form, [])
    before = 1.75e9
    for frame in frames(drive):
        time, step, before = frame.timestamp - 1.75e9, frame.timestamp - before, frame.timestamp
        name, data, length = identifier(frame), frame.data.hex(" "), len(frame.data)
        if form == "SavvyCAN":
            padded = frame.data.ljust(8, b"\0").hex(",")
            lines.append(f"{1e6 * time:.0f},{name:0>8},{str(len(name) > 3).lower()},Rx,0,{length},{padded},")
        elif form == "relative ASC":
            lines.append(f"   {step / 2:.6f} 1  Statistic: D 0 R 0")
            lines.append(f"   {step / 2:.6f} 1  {name}{'x' * frame.is_extended_id}   Rx   d {length} {data}")
        else:
            lines.append(f" ({time if form == 'screen' else step:010.6f})  can0  {name}   [{length}]  {data}")
    check(drive, read(drive, "\r\n".join(lines).encode("cp1252")))


@pytest.mark.parametrize("mark", [", ", "\t", ";"])
def test_savvycan_saved_again_with_other_delimiters(drive, mark):
    lines = ["Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8"]
    for frame in frames(drive):
        start = f"{1e6 * (frame.timestamp - 1.75e9):.0f},{identifier(frame)},{frame.is_extended_id}"
        lines.append(f"{start},Rx,0,{len(frame.data)},{frame.data.hex(',')}")
    check(drive, read(drive, "\n".join(lines).replace(",", mark)))
    with pytest.raises(CellwireError, match="9 lines hold no whole frame"):
        read(drive, "\n".join(lines[:10]).replace(",Rx,", ",?,"))


def test_frames_without_times_and_logs_without_frames_say_so(drive):
    with pytest.raises(CellwireError, match="no times"):
        read(drive, "  can0  100   [2]  00 01\n" * 9)
    with pytest.warns(CellwireWarning, match="--dbc is not used"):
        drive.check(read(drive, drive.text()))
    with pytest.raises(CellwireError, match=r"--dbc is not used.*SavvyCAN"):
        read(drive, "stamp,frame,b0,b1\n" + "1,256,3,4\n" * 9)


def test_spoilt_lines_short_frames_unknown_pages_and_a_dbc_with_a_mark(drive):
    messages = list(frames(drive))
    for message in messages[::4]:
        message.data = message.data[:7]
    lines = candump(messages).splitlines()
    lines[1] += "_9"
    lines[40:40] = ["(1750000090.7) can0 18FEF100#07", "(1750000090.8) ca"]
    log = read(drive, "\n".join(lines) + "\n(17500", b"\xef\xbb\xbf" + DBC.replace("degC", "°C").encode())
    check(drive, log)
    assert re.search(r"'PackTemp \[°C\]'.*left out: 2\.", " ".join(log.notes))


def test_a_spoilt_line_does_not_end_an_asc_file(drive):
    with can.Logger(drive.folder / "bus.asc") as logger:
        for frame in frames(drive):
            logger(frame)
    lines = (drive.folder / "bus.asc").read_text().splitlines(keepends=True)
    check(drive, read(drive, "".join([*lines[:50], " 110.6 1  100  Rx   d 8 0Z\n", *lines[50:]])))


@pytest.mark.parametrize("container", ["log", "mf4"])
@pytest.mark.parametrize(
    ("code", "named"), [(b"\0\x80", ""), (b"\xff\x00", 'VAL_ 256 PackCurrent 255 "SNA";')]
)
def test_a_code_for_no_value_is_no_reading(drive, container, code, named):
    with can.Logger(drive.folder / f"bus.{container}") as logger:
        for at, frame in enumerate(frames(drive)):
            frame.data[:2] = code if at % 24 == 8 else frame.data[:2]
            logger(frame)
    with pytest.warns(CellwireWarning, match="Empty current cells take the value before them: 20"):
        log = read(drive, (drive.folder / f"bus.{container}").read_bytes(), DBC + named)
    check(drive, log)
    assert "missing: 20 of 'PackCurrent [A]'" in " ".join(log.notes)


def test_a_range_that_most_readings_leave_is_wrong(drive):
    with pytest.warns(CellwireWarning, match="'PackVoltage' are outside the range"):
        check(drive, read(drive, candump(frames(drive)), DBC.replace("[0|1000]", "[0|1]")))


def test_j1939_goes_by_the_parameter_group_and_tells_senders_apart(drive):
    dbc = DBC.replace("BO_ 256 ", f"BO_ {0x98FF10FE} ")
    dbc += 'BA_DEF_ "ProtocolType" STRING;\nBA_ "ProtocolType" "J1939";\n'
    text = candump(frames(drive)).replace(" 100#", " 0CFF10F3#")
    check(drive, read(drive, text, dbc))
    with pytest.raises(CellwireError, match=r"several columns.*from 0xF3.*from 0xF4"):
        read(drive, text + text.replace("10F3#", "10F4#"), dbc)


def test_signals_of_any_layout_are_decoded_as_cantools_does():
    random = np.random.default_rng(0)
    for _ in range(150):
        order, length = random.integers(2), int(random.choice([1, 3, 8, 12, 17, 32, 64]))
        first, is_float = int(random.integers(96 - length + 1)), length >= 32 and random.random() < 0.4
        text = f'VERSION ""\nBO_ 1 M: 12 X\n SG_ S : {first if order else first ^ 7}|{length}@{order}'
        text += f'{random.choice(["+", "-"])} (0.5,-3) [0|0] "" X\n'
        database = cantools.database.load_string(text + f"SIG_VALTYPE_ 1 S : {length // 32};" * int(is_float))
        payloads = [random.bytes(12) for _ in range(10)]
        (signal,) = decoded([Frame(0, 0, 1, False, data) for data in payloads], database, Counter(), [])
        np.testing.assert_allclose(
            signal.values, [database.decode_message(1, data)["S"] for data in payloads]
        )


def test_mdf_samples_that_are_marked_invalid_are_missing(drive):
    bad = np.arange(120) % 6 == 2
    with MDF(version="4.10") as mdf:
        mdf.append(
            [
                Signal(
                    np.where(bad, 9, drive.current), drive.time, "A", "CAN_Current", invalidation_bits=bad
                ),
                Signal(
                    np.where(bad, 3, drive.voltage), drive.time, "V", "CAN_Voltage", invalidation_bits=bad
                ),
            ]
        )
        path = mdf.save(drive.folder / "log.mf4")
    with pytest.warns(CellwireWarning, match="Empty current cells"):
        log = read_log(path)
    drive.voltage[bad] = np.nan
    drive.check(log)


def test_an_unfinalised_mdf_file_is_read_and_not_changed(drive):
    with can.Logger(drive.folder / "bus.mf4") as logger:
        for frame in frames(drive):
            logger(frame)
    content = bytearray((drive.folder / "bus.mf4").read_bytes())
    content[:8], content[60] = (
        b"UnFinMF ",
        1,
    )  # The counts of records are open.
    check(drive, read(drive, bytes(content)))
    assert (drive.folder / "log.csv").read_bytes() == content
