"""What the code takes on a microcontroller, from linking it with the parts of the C library that it calls."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..codegen.c.files import CCode
from ..codegen.c.toolchain import run, scratch_folder
from .processors import LINKING, TOOLS, Processor, need_tools


@dataclass(frozen=True)
class Footprint:
    """Bytes on a microcontroller.

    Attributes:
        flash: Code and constants, with the library's functions.
        state: One state struct.
        stack: The deepest chain of calls, with the library's functions.
        library_data: The library's own variables, such as errno.
        uses_double: Whether anything computes in double precision, which these processors do in software.
    """

    flash: int
    state: int
    stack: int
    library_data: int
    uses_double: bool

    @property
    def ram(self) -> int:
        return self.state + self.stack + self.library_data


def measure(code: CCode, processor: Processor) -> Footprint:
    need_tools(f"Measuring sizes for a {processor.title}", emulates=False)
    entries = f"{code.prefix}_step", f"{code.prefix}_init"
    with scratch_folder(code.files) as folder:
        roots = f"-Wl,--entry={entries[0]},--undefined={entries[1]}"
        roots += f",--undefined={code.prefix}_default_calibration" * bool(code.program.tunables)
        command = [f"{TOOLS}gcc", *processor.flags, *LINKING, roots, *code.sources, "-lm", "-o", "image.elf"]
        run(command, folder, "The cross-compiler")
        sizes = run([f"{TOOLS}size", "image.elf"], folder, f"{TOOLS}size")
        listing = run([f"{TOOLS}objdump", "-d", "--no-show-raw-insn", "image.elf"], folder, f"{TOOLS}objdump")
    text, data, zeroed = map(int, sizes.splitlines()[1].split()[:3])
    stack = max(deepest_stack(listing, entry) for entry in entries)
    uses_double = bool(re.search(r"\tbl\S*\s.*<__(aeabi_(d|f2d)|\w+df[23])", listing))
    return Footprint(text + data, code.state_bytes, stack, data + zeroed, uses_double)


def deepest_stack(listing: str, entry: str) -> int:
    """An upper bound on the bytes of stack that a function needs, from a disassembly."""
    parts = re.split(r"^[0-9a-f]+ <([^>]+)>:$", listing, flags=re.MULTILINE)
    bodies = dict(zip(parts[1::2], parts[2::2], strict=True))

    def depth(name: str, callers: frozenset[str]) -> int:
        called = set(re.findall(r"\tb\S*\s+[0-9a-f]+ <([^>+]+)", bodies[name])) - callers
        return _frame(bodies[name]) + max((depth(other, callers | {other}) for other in called), default=0)

    return depth(entry, frozenset([entry]))


def _frame(body: str) -> int:
    size = sum(map(int, re.findall(r"\tsub\S*\s+sp, (?:sp, )?#(\d+)", body)))
    size += sum(map(int, re.findall(r"\[sp, #-(\d+)\]!", body)))
    # Thumb-1 cannot subtract much from sp at once, so it adds a negative word from beside the code.
    words = dict(re.findall(r"^ *([0-9a-f]+):\t\.word\t0x([0-9a-f]+)", body, re.MULTILINE))
    for _, place in re.findall(r"\tldr\t(r\d), \[pc[^(\n]*\(([0-9a-f]+) (?:.*\n){1,6}?.*\tadd\tsp, \1", body):
        size += -int(words[place], 16) % 2**32 if int(words[place], 16) >> 31 else 0
    for registers in re.findall(r"\t(?:v?push\S*\s+|v?stmdb\S*\s+sp!, )\{([^}]*)\}", body):
        for item in registers.split(", "):
            span = re.fullmatch(r"\D(\d+)-\D(\d+)", item)
            size += (8 if item[0] == "d" else 4) * (int(span[2]) - int(span[1]) + 1 if span else 1)
    return size
