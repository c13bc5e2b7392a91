"""The code on emulated Cortex-M boards."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from cellwire.runner import CellwireError, Diagram, Simulation, load_cell
from cellwire.runner.export import Export, emulator
from cellwire.runner.export.processors import EMULATOR, PROCESSORS, has_cross_compiler
from cellwire.runner.files.shipped import shipped_cells

pytestmark = [
    pytest.mark.skipif(
        not (os.environ.get("CI") or (has_cross_compiler() and shutil.which(EMULATOR))),
        reason="needs gcc-arm-none-eabi and qemu-system-arm",
    ),
    pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning"),
]


def drive(cell, count=600, cells=None):
    """A simulated drive with a rest, uneven steps and lost voltages; for a pack, with cells that differ."""
    numbers, capacity = np.random.default_rng(0), load_cell(cell).capacity
    rates = np.repeat(numbers.uniform(-0.5, 1.5, count // 10), 10) * (np.arange(count) % 300 < 240)
    data = {
        "time": np.cumsum(numbers.choice([0.5, 1, 2], count)),
        "current": capacity * rates,
        "temperature": 23,
    }
    voltages = [
        Simulation("parts/two_rc", cell, {"soc0": soc0}).run(data)["voltage"]
        + numbers.normal(0, 0.001, count)
        for soc0 in np.linspace(0.77, 0.83, cells or 1)
    ]
    table = np.column_stack(voltages)
    table[40:45] = np.nan
    return {**data, "voltage": table.mean(axis=1), **({"cell_voltage": table} if cells else {})}


@pytest.fixture(scope="module")
def ekf():
    return Export("ekf", "samsung-20r", precision="single")


@pytest.mark.parametrize("target", PROCESSORS)
def test_it_agrees_and_uses_nearly_the_stack_that_its_listing_allows(ekf, target):
    check, size = ekf.verify(drive("samsung-20r", 100), target), ekf.footprint(target)
    assert check.passed and set(check.limits) == {"soc", "soc_std"} and 0 < check.differences["soc"] < 1e-5
    assert 0.7 * size.stack <= check.stack <= size.stack


@pytest.mark.parametrize("target", PROCESSORS)
def test_the_count_is_that_of_the_emulators_own_trace(ekf, target, tmp_path, monkeypatch):
    """The count comes from a timer. Here QEMU lists each instruction, too."""
    listed = subprocess.check_output([EMULATOR, "-help"], text=True)
    singly = ("-accel", "tcg,one-insn-per-tb=on") if "one-insn-per-tb" in listed else ("-singlestep",)
    tracing = (*singly, "-d", "exec,nochain", "-D", str(tmp_path / "trace"))
    monkeypatch.setattr(emulator, "_SETTINGS", (*emulator._SETTINGS, *tracing))
    monkeypatch.setattr(emulator, "_CALIBRATION_TURNS", 20_000)
    monkeypatch.setattr(emulator, "_PAINTED_WORDS", 1000)
    worst = ekf.verify(drive("samsung-20r", 10), target).instructions[1]
    lines = (tmp_path / "trace").read_text().splitlines()
    places = "".join("r" if line.endswith(" replay") else "s" for line in lines if line.startswith("Trace"))
    longest = max(map(len, re.findall("(?<=r)s+(?=r)", places)))
    assert longest > 1000 and worst == pytest.approx(longest, abs=15, rel=2e-3)


def test_a_wrong_output_other_than_soc_fails(ekf, monkeypatch):
    wrong = ekf.files["ekf.c"].replace("out->soc_std = ", "out->soc_std = 0.001f + ")
    monkeypatch.setitem(ekf.files, "ekf.c", wrong)
    assert ekf.verify(drive("samsung-20r", 100), "cortex-m4").failed == ["soc_std"]


def test_a_fault_that_only_the_board_has_is_reported_with_its_time():
    diagram = Diagram(inputs=["x"]).add("it", "expression", formula="exp(x)").connect("x -> it.x")
    with pytest.raises(CellwireError, match="Cortex-M4, the equations gave NaN or infinity at 7 s"):
        Export(diagram.output(y="it"), precision="single").verify({"time": [0, 7], "x": [1, 99]}, "cortex-m4")


@pytest.mark.firmware
@pytest.mark.parametrize("name", ["recommended", "pack"])
@pytest.mark.parametrize("cell", shipped_cells())
def test_every_output_agrees_on_every_shipped_cell(cell, name):
    settings = {"cell_voltage.size": 6} if name == "pack" else {}
    data = drive(cell, cells=settings.get("cell_voltage.size"))
    for precision, targets in (("double", ["cortex-m4"]), ("single", PROCESSORS)):
        export = Export(name, cell, settings, precision=precision)
        for target in targets:
            check = export.verify(data, target)
            assert check.failed == [], (precision, target, check)
