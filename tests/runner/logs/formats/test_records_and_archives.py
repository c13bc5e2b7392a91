import gc
import gzip
import io
import json
import tempfile
import zipfile

import numpy as np
import pytest
import xlsxwriter

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, read_log

pytestmark = pytest.mark.filterwarnings("error")
LINES = [
    '{{"time": {t}, "current": {i}, "voltage": {u}}}',
    '{{"ts": {unix}, "battery": {{"current": "{i}", "voltage": {u}}}, "ok": true, "note": null}},',
    "t={t} I={i} V={u}",
    "Time: {t} s, Current: {i} A, Voltage: {u} V",
    "time (s): {t} | current (A): {i} | voltage (V): {u}",
    "battery,host=shed current={i},voltage={u},cycles=7i {unix}000000000",
]


def written(drive, line):
    rows = zip(drive.time, drive.current, drive.voltage, strict=True)
    return "".join(line.format(t=t, unix=1750000000 + int(t), i=i, u=u) + "\n" for t, i, u in rows)


@pytest.mark.parametrize("line", LINES)
def test_lines_that_name_their_values(drive, line):
    drive.check(read_log(drive.save("Booting v2.1\n\n" + written(drive, line))))


def test_json_lines_with_lists_late_keys_and_a_cut_off_end(drive):
    records = [
        {"time": t, "current": i, "cells": [u + 0.01, u - 0.01]} | ({"temp": 21} if t > 100 else {})
        for t, i, u in zip(drive.time, drive.current, drive.voltage, strict=True)
    ]
    text = "\n".join(map(json.dumps, records)) + '\n{"time": 1200, "curr'
    log = read_log(drive.save(gzip.compress(text.encode())))
    drive.check(log)
    assert set(log.temperature) == {21} and "Lines that hold no whole record were left out: 1." in log.notes
    np.testing.assert_allclose(log.cell_voltage[:, 0], drive.voltage + 0.01)


def test_a_json_list(drive):
    text = "[" + written(drive, LINES[0]).strip().replace("\n", ",\n") + "]"
    drive.check(read_log(drive.save(text)))
    with pytest.raises(CellwireError, match="damaged or incomplete JSON"):
        read_log(drive.save(text[:-20]))


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_a_zip_that_holds_one_log(drive, monkeypatch):
    book = io.BytesIO()
    with xlsxwriter.Workbook(book, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for at, (name, values) in enumerate(drive.columns().items()):
            sheet.write_column(0, at, [name, *values])
    (scratch := drive.folder / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    beside = {"README.txt": "Cell 7", "run/": "", "__MACOSX/run/._log.csv": "x", "plot.png": "x"}
    for content in (drive.text(), written(drive, LINES[0]), book.getvalue()):
        path = drive.save(zipped(beside | {"run/log": content}), "log.zip")
        log = read_log(path)
        drive.check(log)
        assert log.source == str(path)
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_zip_with_several_logs_or_none(drive):
    path = drive.save(zipped({"a.csv": "time,current,voltage\n", "runs/b.csv": drive.text()}), "log.zip")
    with pytest.raises(CellwireError, match=r"several files: 'a\.csv', 'runs/b\.csv'.*--sheet"):
        read_log(path)
    with pytest.raises(CellwireError, match=r"log\.zip holds no rows of numbers"):
        read_log(path, LogOptions(sheet="a.csv"))
    drive.check(read_log(path, LogOptions(sheet="b.csv")))
    for members, message in (
        ({"a.png": "x"}, "holds no log"),
        ({"a.zip": zipped({"a.csv": "x"})}, "within an archive"),
    ):
        with pytest.raises(CellwireError, match=message):
            read_log(drive.save(zipped(members), "log.zip"))


def test_a_lost_record_is_a_warning(drive):
    with pytest.warns(CellwireWarning, match="no whole record were left out: 1"):
        assert len(read_log(drive.save(written(drive, LINES[0]).replace(': 500.0, "cu', ": 5")))) == 119
