"""Find and run C compilers."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ...errors import CellwireError, warn

Result = TypeVar("Result")

FLAGS = ("-std=c99", "-O2")
#: On Windows the functions of math.h are in the C library itself.
LIBRARIES = () if sys.platform == "win32" else ("-lm",)
_ADVICE = (
    "Install gcc, clang or Cellwire's extra 'compiler', or name one in the variable CC. "
    "Microsoft's cl cannot be used."
)
_ZIG_IS_SLOW = "Zig is building its C library. This happens once, and may take two minutes."
#: After so many seconds, the user is told why Zig is slow.
_PATIENCE = 8


class ToolchainError(CellwireError):
    """The fault is in this computer's compiler or temporary folder, and not in the diagram."""


def host_compiler() -> list[str] | None:
    """The command in CC, or else the first usual one that is installed, or else Zig's."""
    if not (chosen := _words(os.environ.get("CC", ""))):
        return next(_installed(), None)
    if Path(chosen[0]).stem.lower() in ("cl", "clang-cl"):
        raise ToolchainError(f"CC is set to '{chosen[0]}', which does not take GCC's flags. {_ADVICE}")
    if not (program := shutil.which(chosen[0])):
        raise ToolchainError(f"CC is set to '{chosen[0]}', but there is no such program.")
    return [str(Path(program).absolute()), *chosen[1:]]  # It runs in another folder.


def _words(command: str) -> list[str]:
    """A command's words. A program's path may have spaces in it, as under Program Files."""
    if shutil.which(command.strip()):
        return [command.strip()]
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError as error:
        raise ToolchainError(f"CC is not a command: {str(error).lower()}.") from None
    return [word.strip('"') for word in words] if os.name == "nt" else words


def _installed() -> Iterator[list[str]]:
    seen = set()
    for name in ("cc", "gcc", "clang"):
        if (found := shutil.which(name)) and (program := Path(found).resolve()) not in seen:
            seen.add(program)
            yield [name]
    if zig := zig_compiler():
        yield zig


def zig_compiler() -> list[str] | None:
    """The C compiler in the package ``ziglang``, which the extra ``compiler`` installs."""
    spec = importlib.util.find_spec("ziglang")
    program = spec and spec.origin and shutil.which("zig", path=Path(spec.origin).parent)
    return [program, "cc"] if program else None


def is_zig(command: Sequence[str | Path]) -> bool:
    return any(Path(word).stem in ("zig", "ziglang", "python-zig") for word in command[:3])


def host_compilers(purpose: str) -> Iterator[list[str]]:
    """The compilers to try in turn: the one in CC alone, or else all that are installed."""
    if not (first := host_compiler()):
        raise CellwireError(f"{purpose} needs a C compiler. {_ADVICE}")
    yield first
    if not os.environ.get("CC"):
        yield from (other for other in _installed() if other != first)


def with_host_compiler(purpose: str, work: Callable[[list[str]], Result]) -> Result:
    """Do the work with the first compiler that can. A name on the path may be a stub, or for 32 bits."""
    failures: dict[str, ToolchainError] = {}
    for compiler in host_compilers(purpose):
        try:
            result = work(compiler)
        except ToolchainError as error:
            failures[compiler[0]] = error
            continue
        for name, failure in failures.items():
            warn(f"{Path(compiler[0]).name} is used in place of {name}. {str(failure).splitlines()[0]}")
        return result
    raise next(iter(failures.values()))


def identity(command: Sequence[str]) -> list[object]:
    """What changes when a command, or a program that it names, does. Asking for a version takes longer."""
    programs = [Path(found).resolve() for word in command if (found := shutil.which(word))]
    return [*command, *((str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in programs)]


@contextmanager
def scratch_folder(files: Mapping[str, str]) -> Iterator[Path]:
    """A temporary folder that holds these files."""
    try:
        with tempfile.TemporaryDirectory(prefix="cellwire-") as name:
            for file, text in files.items():
                Path(name, file).write_text(text, encoding="utf-8")
            yield Path(name)
    except OSError as error:  # Further out, it would be taken for a fault of the output file.
        raise ToolchainError(
            f"The temporary folder cannot be used: {error.strerror or error}. Name another in TMPDIR."
        ) from error


def run(command: Sequence[str | Path], folder: Path, what: str, **streams: Any) -> str:
    """The command's standard output. ``what`` names it if it fails."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, **streams}
    notice = threading.Timer(_PATIENCE, print, [_ZIG_IS_SLOW], {"file": sys.stderr, "flush": True})
    if is_zig(command) and "-o" in command and "-c" not in command:
        notice.start()
    try:
        done = subprocess.run(
            command, cwd=folder, stderr=subprocess.PIPE, text=True, errors="replace", **streams
        )
    except OSError as error:
        raise ToolchainError(f"{what} could not be started: {error.strerror or error}.") from error
    finally:
        notice.cancel()
    if done.returncode:
        said = "\n".join(done.stderr.strip().splitlines()[:12]) or f"Its exit status was {done.returncode}."
        raise ToolchainError(f"{what} failed. {said}")
    return done.stdout or ""
