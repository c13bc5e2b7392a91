"""Build an FMU's binaries, and name each one's folder as FMI 2.0.5, section 2.3, does."""

from __future__ import annotations

import struct
import subprocess
from collections.abc import Mapping, Sequence

from ..codegen.c.toolchain import FLAGS, host_compiler, run, scratch_folder, with_host_compiler, zig_compiler
from ..errors import CellwireError, suggest, warn

PLATFORMS = {
    "win64": "x86_64-windows-gnu",
    "win32": "x86-windows-gnu",
    "linux64": "x86_64-linux-gnu.2.17",
    "linux32": "x86-linux-gnu.2.17",
    "darwin64": "x86_64-macos",
    "aarch64-windows": "aarch64-windows-gnu",
    "aarch64-linux": "aarch64-linux-gnu.2.17",
    "aarch64-darwin": "aarch64-macos",
}
"""Each folder, and Zig's name for its target."""

_SUFFIXES = {"windows": ".dll", "linux": ".so", "darwin": ".dylib"}
_MACHINES = {
    "linux": {3: "x86", 62: "x86_64", 40: "aarch32", 183: "aarch64"},
    "windows": {0x14C: "x86", 0x8664: "x86_64", 0x1C4: "aarch32", 0xAA64: "aarch64"},
    "darwin": {0x1000007: "x86_64", 0x100000C: "aarch64"},
}


def check_platforms(platforms: Sequence[str]) -> None:
    for name in platforms:
        if name not in PLATFORMS:
            raise CellwireError(f"There is no platform '{name}'. {suggest(name, PLATFORMS)}")


def binaries(sources: Mapping[str, str], identifier: str, platforms: Sequence[str]) -> dict[str, bytes]:
    """By their place in the archive: one for each platform, or else one from this computer's compiler."""
    check_platforms(platforms)
    if not platforms:
        try:
            if not host_compiler():
                raise CellwireError("No C compiler was found.")
            return with_host_compiler("An FMU", lambda compiler: _built(compiler, sources, identifier))
        except CellwireError as error:
            warn(f"The FMU has sources but no binary. {error}")
            return {}
    if zig := zig_compiler():
        built = (_built([*zig, "-target", PLATFORMS[name], "-s"], sources, identifier) for name in platforms)
        return {place: content for one in built for place, content in one.items()}
    own = _built(compiler, sources, identifier) if (compiler := host_compiler()) else {}
    if lacking := [name for name in platforms if not any(f"/{name}/" in place for place in own)]:
        raise CellwireError(
            f"A binary for {lacking[0]} needs Cellwire's extra 'compiler': pip install ziglang"
        )
    return own


def place_of(binary: bytes, identifier: str) -> str:
    """From the file's own header, since CC may name a cross compiler."""
    if binary[:4] == b"\x7fELF" and binary[7] in (0, 3):
        system, machine = "linux", struct.unpack_from("<H", binary, 18)[0]
    elif binary[:2] == b"MZ":
        system, machine = (
            "windows",
            struct.unpack_from("<H", binary, struct.unpack_from("<I", binary, 60)[0] + 4)[0],
        )
    else:
        system, machine = (
            "darwin",
            struct.unpack_from("<I", binary, 4)[0] * (binary[:4] == b"\xcf\xfa\xed\xfe"),
        )
    if not (processor := _MACHINES[system].get(machine)):
        raise CellwireError("FMI 2.0 has no name for the system that the compiler builds for.")
    bits = {"x86": 32, "x86_64": 64}.get(processor)
    folder = f"{system.replace('windows', 'win')}{bits}" if bits else f"{processor}-{system}"
    return f"binaries/{folder}/{identifier}{_SUFFIXES[system]}"


def _built(compiler: Sequence[str], sources: Mapping[str, str], identifier: str) -> dict[str, bytes]:
    with scratch_folder(sources) as folder:
        target = subprocess.run(
            [*compiler, "-dumpmachine"], capture_output=True, text=True, errors="replace"
        ).stdout
        is_windows = any(word in target for word in ("windows", "mingw"))
        flags = [
            "-shared",
            "-DWITHOUT_FMI_HEADERS",
            *([] if is_windows else ["-fPIC", "-fvisibility=hidden"]),
        ]
        files = [name for name in sources if name.endswith(".c")]
        made = identifier + (".dll" if is_windows else ".dylib" if "apple" in target else ".so")
        run(
            [*compiler, *FLAGS, *flags, *files, *([] if is_windows else ["-lm"]), "-o", made],
            folder,
            "The compiler",
        )
        content = (folder / made).read_bytes()
    return {place_of(content, identifier): content}
