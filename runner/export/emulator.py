"""Run the code on an emulated microcontroller, and count what each step takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..codegen.c.files import CCode
from ..codegen.c.templates import fill
from ..codegen.c.toolchain import run, scratch_folder
from ..errors import CellwireError
from .processors import EMULATOR, LINKING, TOOLS, Processor

_CALIBRATION_TURNS, _PAINTED_WORDS = 100_000, 1 << 19
_LAYOUT = """\
MEMORY { flash : ORIGIN = 0, LENGTH = 4M  ram : ORIGIN = 0x20000000, LENGTH = 4M }
ENTRY(reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > flash
    .ARM.exidx : { *(.ARM.exidx*) } > flash
    .data : ALIGN(8) { data_start = .; *(.data*) . = ALIGN(8); data_end = .; } > ram AT > flash
    .bss : { *(.bss*) *(COMMON) zeroed_end = .; } > ram
    data_image = LOADADDR(.data);
    stack_top = ORIGIN(ram) + LENGTH(ram);
}
"""
# An instruction lasts 2⁷ ns, which is two or three ticks of either board's timer.
_SETTINGS = ("-icount", "shift=7", "-semihosting", "-display", "none", "-monitor", "none", "-serial", "none")


@dataclass(frozen=True)
class Emulation:
    """What the board made of some samples.

    Attributes:
        outputs: A row for each sample, with the members of the outputs in their order.
        instructions: For each step, with its call.
        stack: The most bytes that ``init`` or any step used.
    """

    outputs: Any
    instructions: Any
    stack: int


def emulate(code: CCode, processor: Processor, time: Any, samples: Any) -> Emulation:
    """``samples`` has a row of dt and the inputs for each time."""
    real = np.dtype("<f4" if code.program.single else "<f8")
    with scratch_folder({**code.files, "_layout.ld": _LAYOUT}) as folder:
        (folder / "_board.c").write_text(board_program(code, samples.shape[1] * real.itemsize))
        samples.astype(real).tofile(folder / "samples.bin")
        sources = "-T_layout.ld", "_board.c", *code.sources, "-lm"
        run(
            [f"{TOOLS}gcc", *processor.flags, *LINKING, *sources, "-o", "image.elf"],
            folder,
            "The cross-compiler",
        )
        run([EMULATOR, *processor.board, *_SETTINGS, "-kernel", "image.elf"], folder, "The emulated board")
        content = (folder / "results.bin").read_bytes()
    size, idle, calibration, stack = np.frombuffer(content[-16:], "<u4").tolist()
    columns = sum(len(port.columns) for port in code.program.outputs)
    members: Any = {"names": ["ticks", "status", "out"], "formats": ["<u4", "<u4", (real, (columns,))]}
    reports = np.frombuffer(content[:-16], np.dtype(members | {"itemsize": size}))
    if reports["status"][-1]:
        raise CellwireError(
            f"On the {processor.title}, the equations gave NaN or infinity at "
            f"{time[len(reports) - 1]:.10g} s, where the simulation did not."
        )
    ticks_each = (calibration - idle) / (2 * _CALIBRATION_TURNS)
    return Emulation(reports["out"].astype(float), np.rint((reports["ticks"] - idle) / ticks_each), stack)


def board_program(code: CCode, row_bytes: int) -> str:
    return fill(
        __file__,
        "board.c",
        prefix=code.prefix,
        turns=_CALIBRATION_TURNS,
        painted=_PAINTED_WORDS,
        row_bytes=row_bytes,
        init=code.init_call("&state", f"{code.prefix.upper()}_SOC0"),
        step=code.step_call("&state", "sample.dt", "&sample.in", "&report.out"),
    )
