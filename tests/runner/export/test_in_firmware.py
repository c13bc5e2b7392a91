"""Calibration, power cycles, warnings and the project's files, as a firmware engineer uses them."""

import ctypes
import os
import re
import shutil
import subprocess
import zlib

import jax
import numpy as np
import pytest
from compiling import STRICT

from cellwire.blocks import Block, Input, Output
from cellwire.runner import CellwireError, CellwireWarning, Simulation, load_cell
from cellwire.runner.export import Export
from cellwire.runner.files.shipped import shipped_cells

pytestmark = [
    pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler"),
    pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning"),
]

CELL = "samsung-20r"
OK, BAD_ARGUMENT, FAULT = range(3)
OUT_OF_RANGE, UNTRAINED, MISMATCH = 1, 2, 4


class Firmware:
    """An export in double precision with the prefix soc, as a library."""

    def __init__(self, export, folder):
        for name, text in export.files.items():
            (folder / name).write_text(text)
        sources = [name for name in export.files if name.startswith("soc") and name.endswith(".c")]
        subprocess.run(
            ["cc", *STRICT, "-shared", "-fPIC", *sources, "-lm", "-o", "soc.so"], cwd=folder, check=True
        )
        self.library, self.built = ctypes.CDLL(folder / "soc.so"), export.built
        self.state = ctypes.create_string_buffer(export.state_bytes)
        self.out, self.warnings = (ctypes.c_double * len(self.built.outputs))(), ctypes.c_uint32()
        self.calibration = []

    def init(self, soc0=0.5):
        return self.library.soc_init(self.state, *self.calibration, ctypes.c_double(soc0))

    def step(self, dt, function="soc_step_with_warnings", **given):
        inputs = (ctypes.c_double * len(self.built.inputs))(
            *(given[name] for name in sorted(self.built.inputs))
        )
        arguments = ctypes.c_double(dt), inputs, self.out, ctypes.byref(self.warnings)
        return getattr(self.library, function)(self.state, *self.calibration, *arguments)

    def run(self, data):
        rows, steps = [], np.diff(data["time"], prepend=data["time"][0])
        for row, dt in enumerate(steps):
            given = {name: np.broadcast_to(data[name], steps.shape)[row] for name in self.built.inputs}
            assert self.step(dt, **given) == OK
            rows.append([*self.out, self.warnings.value])
        return dict(zip([*self.built.outputs, "warnings"], np.transpose(rows), strict=True))

    def stored(self):
        record = ctypes.create_string_buffer(len(self.state) + 12)
        self.library.soc_store(self.state, record)
        return record.raw


def driven(cell, time, rate, soc0=0.8, temperature=25.0):
    """Samples of a simulated cell, and its true SOC."""
    data = {"time": time, "current": rate * load_cell(cell).capacity, "temperature": temperature}
    plant = Simulation("parts/all_day_cell", cell, {"soc0": soc0}).run(data)
    return {**data, "voltage": plant["voltage"]}, plant["soc"]


@pytest.fixture(scope="module")
def gauge(tmp_path_factory):
    """One binary of recommended for all the shipped cells."""
    others = [name for name in shipped_cells() if name != CELL]
    export = Export("recommended", CELL, prefix="soc", tunable=["cell"], other_cells=others)
    firmware = Firmware(export, tmp_path_factory.mktemp("gauge"))

    def for_cell(cell):
        name = "soc_default_calibration" if cell == CELL else f"soc_calibration_{cell.replace('-', '_')}"
        firmware.calibration = [ctypes.byref(ctypes.c_double.in_dll(firmware.library, name))]
        assert firmware.init() == OK
        return firmware

    return for_cell


@pytest.mark.parametrize("cell", [CELL, "a123-26650", "nissan-leaf"])
def test_one_binary_serves_cells_whose_tables_have_other_axes(gauge, cell):
    time = np.arange(0.0, 4000, 10)
    data = driven(cell, time, 0.7 + np.sin(time / 70), temperature=np.linspace(-15, 50, 400))[0]
    found, expected = gauge(cell).run(data), Simulation("recommended", cell).run(data)
    for name, values in expected.signals.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-7, atol=1e-8, err_msg=name)


def test_a_value_acts_from_the_step_after_its_change_and_a_bad_one_is_refused(tmp_path):
    settings = {"cell.capacity": "2 * $cell.capacity"}
    export = Export("coulomb", CELL, settings, prefix="soc", tunable=["cell.capacity"])
    assert "soc_real cell_capacity; /* cell.capacity, Ah, above 0 */" in export.files["soc.h"]
    firmware = Firmware(export, tmp_path)
    capacity = ctypes.c_double(ctypes.c_double.in_dll(firmware.library, "soc_default_calibration").value)
    firmware.calibration = [ctypes.byref(capacity)]
    assert capacity.value == 4 and firmware.init(1) == firmware.step(3600, current=1) == OK
    capacity.value = 2
    assert firmware.step(3600, current=1) == OK and firmware.out[0] == pytest.approx(0.25)
    for capacity.value in (0, -1, np.nan, np.inf):
        assert firmware.init() == BAD_ARGUMENT
    capacity.value = 2
    assert firmware.step(1, current=1) == FAULT


def test_weights_do_not_serve_another_cell():
    with pytest.raises(CellwireError, match="weights suit one cell"):
        Export("ekf_bpnn", CELL, tunable=["cell"], other_cells=["lg-hg2"])


def test_a_restored_state_goes_on_exactly_and_any_damage_gives_no_soc(gauge):
    firmware, time = gauge(CELL), np.arange(200.0)
    data = driven(CELL, time, 1 + np.sin(time / 9))[0]
    firmware.run(data)
    record, expected = firmware.stored(), firmware.run(data)["soc"]
    assert int.from_bytes(record[-4:], "little") == zlib.crc32(record[:-4])
    assert firmware.init() == firmware.library.soc_restore(firmware.state, record) == OK
    assert np.array_equal(firmware.run(data)["soc"], expected)

    def sealed(content):
        return content + zlib.crc32(content).to_bytes(4, "little")

    flipped = [record[:n] + bytes([record[n] ^ 1 << n % 8]) + record[n + 1 :] for n in range(len(record))]
    foreign = [sealed(flipped[n][:-4]) for n in (0, 4)]
    torn = firmware.stored()[:300] + record[300:]
    for damaged in [*flipped, *foreign, torn, bytes(len(record)), b"\xff" * len(record)]:
        assert firmware.library.soc_restore(firmware.state, damaged) == BAD_ARGUMENT
        assert firmware.step(1, current=1, voltage=3.7, temperature=25) == FAULT


def test_a_night_asleep_counts_no_charge_and_lets_the_cell_relax(gauge):
    firmware, time = gauge(CELL), np.r_[np.arange(1200.0), 30_000 + np.arange(120.0)]
    data, truth = driven(CELL, time, np.where(time == 30_000, 0.0, 1.0))
    rows = [
        {key: np.broadcast_to(v, time.shape)[part] for key, v in data.items()}
        for part in np.split(np.arange(1320), [1200])
    ]
    before = firmware.run(rows[0])
    assert firmware.step(28_801, "soc_resume", current=2, voltage=3.0, temperature=25) == OK
    assert firmware.out[0] == pytest.approx(before["soc"][-1], abs=1e-4)  # The offset that it has found.
    after = firmware.run(rows[1])
    assert abs(after["soc"] - truth[1200:]).max() < 0.01 and not after["warnings"].any()


def test_the_bits_say_when_not_to_trust_the_soc(gauge):
    time = np.arange(0.0, 3000, 2)
    data = driven(CELL, time, 0.5 + 0.4 * np.sign(np.sin(time / 30)))[0]
    assert not gauge(CELL).run(data)["warnings"].any()
    cold = gauge(CELL).run({**data, "temperature": np.where(time == 100, -20.0, 25.0)})["warnings"]
    assert list(time[cold.astype(int) & OUT_OF_RANGE > 0]) == [100]
    wrong = gauge(CELL).run({**data, "current": -2 * data["current"]})
    assert wrong["mismatch"].any() and np.array_equal(
        wrong["warnings"].astype(int) & MISMATCH, 4 * wrong["mismatch"]
    )


def test_a_network_outside_its_training_sets_a_bit_but_a_missing_reading_does_not(tmp_path):
    firmware = Firmware(Export("sru_ukf", CELL, prefix="soc"), tmp_path)
    firmware.init()
    found = firmware.run({"time": [0, 1, 2], "current": 1, "voltage": [3.7, 4.6, np.nan], "temperature": 25})
    assert list(found["warnings"]) == [0, UNTRAINED, 0]


def test_a_loop_that_would_never_end_is_a_fault(tmp_path, one_block):
    class Halving(Block):
        x, y = Input(), Output()

        def step(self, state, dt, inputs):
            return state, {"y": jax.lax.while_loop(lambda x: x > 1, lambda x: x / 2, inputs["x"])}

    firmware = Firmware(Export(one_block(Halving), prefix="soc"), tmp_path)
    assert firmware.step(0, x=12) == OK and firmware.out[0] == 0.75
    assert firmware.step(0, x=np.inf) == FAULT


@pytest.mark.skipif(not (shutil.which("cmake") or os.environ.get("CI")), reason="needs cmake")
def test_it_drops_into_a_cmake_project_whose_self_test_can_fail(tmp_path):
    Export("ekf", CELL, prefix="soc", precision="single", tunable=["soc_noise"]).write_c(tmp_path / "soc")
    (tmp_path / "main.c").write_text('#include "soc.h"\nint main(void) { return !soc_self_test(); }\n')
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(mine C)\nadd_subdirectory(soc)\n"
        "add_executable(mine main.c)\ntarget_link_libraries(mine PRIVATE soc)\n"
    )

    def status(folder, test):
        build = f"cmake -B build '-DCMAKE_C_FLAGS={' '.join(STRICT)}' && cmake --build build"
        subprocess.run(build, shell=True, cwd=folder, check=True)
        return subprocess.run(test, shell=True, cwd=folder).returncode

    assert status(tmp_path, "build/mine") == 0
    flags = (tmp_path / "build/soc/CMakeFiles/soc.dir/flags.make").read_text()
    assert "-std=c99" in flags and "-ffp-contract=off" in flags
    source = tmp_path / "soc/soc.c"
    source.write_text(source.read_text().replace("out->soc_std = ", "out->soc_std = 1.1f * "))
    assert status(tmp_path / "soc", "cd build && ctest") != 0


def test_a_users_own_cmake_file_stays(tmp_path):
    (own := tmp_path / "CMakeLists.txt").write_text("project(mine)")
    with pytest.warns(CellwireWarning, match="CMakeLists.txt is not from an export"):
        assert own not in Export("coulomb", CELL).write_c(tmp_path)
    assert own.read_text() == "project(mine)" and (tmp_path / "coulomb.c").is_file()


@pytest.mark.firmware
@pytest.mark.skipif(not (shutil.which("cppcheck") or os.environ.get("CI")), reason="needs cppcheck")
@pytest.mark.parametrize(
    ("name", "tunable"), [("recommended", []), ("ekf", ["cell"]), ("particle_filter", []), ("sru_ukf", [])]
)
def test_misra_finds_only_the_deviations_that_the_manual_lists(name, tunable, tmp_path, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/firmware-review.md").read_text(encoding="utf-8")
    files = Export(name, CELL, precision="single", tunable=tunable).write_c(tmp_path)
    sources = [path.name for path in files if path.suffix == ".c" and path.name != "example.c"]
    command = ["cppcheck", "-q", "--addon=misra", "--std=c99", "--platform=arm32-wchar_t4", "--enable=style"]
    command += ["-D__GNUC__=12", "--template={id} {file}:{line}", *sources]
    said = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stderr
    found = dict(re.findall(r"misra-c2012-([\d.]+) (\S+)", said))
    listed = re.findall(r"^\| ([\d.]+) \| advisory", manual, re.MULTILINE)
    assert "12.1" in found and {rule: place for rule, place in found.items() if rule not in listed} == {}
