"""Build the engine's DLL with Zig, against the C library that comes with Windows.

``zig cc -shared`` first builds MinGW's C library, which takes two minutes, and whose ``isnan`` is a call.
The loop needs only a few functions, so they are declared here and taken from ``ucrtbase.dll``.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..ir.algebra import LIBRARY_FUNCTIONS
from .toolchain import is_zig, run

_OF_TWO = ["fmod", "atan2", "pow", "nextafter", "copysign", "fmin", "fmax"]
_OF_ONE = [name for name in (*LIBRARY_FUNCTIONS, "trunc", "nearbyint") if name not in _OF_TWO]
_OTHERS = ["ldexp", "malloc", "free", "memcpy", "memmove", "memset"]
_FILES = {
    "math.h": "\n".join(
        [
            *(f"double {name}(double);" for name in _OF_ONE),
            *(f"double {name}(double, double);" for name in _OF_TWO),
            *(f"#define {name}(x) __builtin_{name}(x)" for name in ("isnan", "isinf", "isfinite", "signbit")),
            '#define NAN __builtin_nanf("")',
            "#define INFINITY __builtin_inff()",
            "int _fltused;",  # Code for Windows refers to this if it uses floating point.
        ]
    ),
    "stdlib.h": "#include <stddef.h>\nvoid *malloc(size_t);\nvoid free(void *);",
    "ucrtbase.def": "\n".join(["LIBRARY ucrtbase.dll", "EXPORTS", *_OF_ONE, *_OF_TWO, *_OTHERS]),
    "ntdll.def": "LIBRARY ntdll.dll\nEXPORTS\n__chkstk",
}


def can_build_dll(command: Sequence[str]) -> bool:
    """Whether this is Zig as it is distributed, with its headers beside it and no further flags."""
    return is_zig(command) and list(command[1:]) == ["cc"] and _headers(command[0]).is_dir()


def _headers(zig: str) -> Path:
    return Path(zig).resolve().parent / "lib" / "include"


def build_dll(zig: str, flags: Sequence[str], source: str, library: str, folder: Path) -> None:
    """Compile the file ``source`` in a folder to the file ``library``, for 64-bit Windows."""
    for name, text in _FILES.items():
        (folder / name).write_text(f"{text}\n", encoding="ascii")
    target = ["-target", "x86_64-windows-msvc", "-ffreestanding", "-fbuiltin", "-fno-stack-protector"]
    includes = ["-nostdinc", "-I.", f"-I{_headers(zig)}"]
    run([zig, "clang", *flags, *target, *includes, "-c", source, "-o", "code.obj"], folder, "The C compiler")
    for name in ("ucrtbase", "ntdll"):
        run([zig, "dlltool", "-m", "i386:x86-64", "-d", f"{name}.def", "-l", f"{name}.lib"], folder, "Zig")
    linking = [
        "-dll",
        "-noentry",
        "-nodefaultlib",
        f"-out:{library}",
        "code.obj",
        "ucrtbase.lib",
        "ntdll.lib",
    ]
    run([zig, "lld-link", *linking], folder, "Zig's linker")
