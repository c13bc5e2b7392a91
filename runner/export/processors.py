"""The microcontrollers that code can be built for, and the boards on which QEMU emulates them."""

from __future__ import annotations

import shutil
import sys
from dataclasses import dataclass

from ..errors import CellwireError, suggest

TOOLS, EMULATOR = "arm-none-eabi-", "qemu-system-arm"
_PACKAGES = {
    **{TOOLS + tool: "gcc-arm-none-eabi" for tool in ("gcc", "size", "objdump")},
    EMULATOR: "qemu-system-arm",
}
_SOURCES = {
    "gcc-arm-none-eabi": "the Arm GNU Toolchain for arm-none-eabi (developer.arm.com)",
    "qemu-system-arm": "QEMU (qemu.org)",
}
_MEMORY = 4 << 20
LINKING = (
    "-ffunction-sections",
    "-fdata-sections",
    "--specs=nano.specs",
    "-nostartfiles",
    "-Wl,--gc-sections",
)


@dataclass(frozen=True)
class Processor:
    """``flags`` are the compiler's, and ``board`` the emulator's. A board has 4 MB of flash and of RAM."""

    title: str
    flags: tuple[str, ...]
    board: tuple[str, ...]


PROCESSORS = {
    "cortex-m4": Processor(
        "Cortex-M4",
        ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-std=c99", "-Os"),
        ("-machine", "mps2-an386"),
    ),
    "cortex-m0": Processor(
        "Cortex-M0",
        ("-mcpu=cortex-m0", "-mthumb", "-mfloat-abi=soft", "-std=c99", "-Os"),
        (
            *("-machine", "microbit"),
            *("-global", f"nrf51-soc.flash-size={_MEMORY}", "-global", f"nrf51-soc.sram-size={_MEMORY}"),
        ),
    ),
}


def processor_named(name: str) -> Processor:
    if name not in PROCESSORS:
        raise CellwireError(f"There is no target '{name}'. {suggest(name, PROCESSORS)}")
    return PROCESSORS[name]


def has_cross_compiler() -> bool:
    return all(shutil.which(tool) for tool in _PACKAGES if tool != EMULATOR)


def need_tools(purpose: str, emulates: bool) -> None:
    """Raises CellwireError with all the packages that are lacking."""
    lacking = {
        t: package for t, package in _PACKAGES.items() if (emulates or t != EMULATOR) and not shutil.which(t)
    }
    if lacking:
        packages = list(dict.fromkeys(lacking.values()))
        packages += ["libnewlib-arm-none-eabi"] * ("gcc-arm-none-eabi" in packages)
        sources = " and ".join(_SOURCES[package] for package in packages if package in _SOURCES)
        advice = f"Install {sources}, and put the programs on the PATH."
        if sys.platform == "linux":
            advice = f"On Debian or Ubuntu: apt install {' '.join(packages)}"
        raise CellwireError(f"{purpose} needs {', '.join(lacking)}. {advice}")
