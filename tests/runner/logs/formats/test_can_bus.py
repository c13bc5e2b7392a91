import gc
import sys

import can
import cantools
import numpy as np
import pytest
from asammdf import MDF, Signal

from cellwire.runner.errors import CellwireError
from cellwire.runner.logs import LogOptions, read_log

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
            yield can.Message(time + at / 100, **identity, data=message.encode(values))
        yield can.Message(time + 0.5, 0x7DF, is_extended_id=False, data=b"\1")


def check(drive, log):
    drive.check(log)
    assert log.series == 2 and set(log.temperature) == {21}
    np.testing.assert_allclose(log.cell_voltage, drive.voltage[:, None] + [0.01, -0.01])


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "mf4"])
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


# asammdf fails again as it clears away a file that it could not open.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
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
