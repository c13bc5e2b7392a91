"""Find and run C compilers."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import CellwireError

FLAGS = ("-std=c99", "-O2")


class ToolchainError(CellwireError):
    """The fault is in this computer's compiler or temporary folder, and not in the diagram."""


def host_compiler() -> list[str] | None:
    """The command in CC, or else the first usual one that is installed, or else Zig's."""
    try:
        chosen = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
    except ValueError as error:
        raise ToolchainError(f"CC is not a command: {str(error).lower()}.") from None
    if chosen:
        if not (program := shutil.which(chosen[0])):
            raise ToolchainError(f"CC is set to '{chosen[0]}', but there is no such program.")
        return [str(Path(program).absolute()), *chosen[1:]]  # It runs in another folder.
    return next(([name] for name in ("cc", "gcc", "clang") if shutil.which(name)), None) or zig_compiler()


def zig_compiler() -> list[str] | None:
    """The C compiler in the package ``ziglang``, which the extra ``compiler`` installs."""
    spec = importlib.util.find_spec("ziglang")
    program = spec and spec.origin and shutil.which("zig", path=Path(spec.origin).parent)
    return [program, "cc"] if program else None


def need_host_compiler(purpose: str = "Verifying") -> list[str]:
    if compiler := host_compiler():
        return compiler
    raise CellwireError(
        f"{purpose} needs a C compiler. Install gcc, clang or Cellwire's extra 'compiler', "
        "or name one in the variable CC."
    )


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
    try:
        done = subprocess.run(
            command, cwd=folder, stderr=subprocess.PIPE, text=True, errors="replace", **streams
        )
    except OSError as error:
        raise ToolchainError(f"{what} could not be started: {error.strerror or error}.") from error
    if done.returncode:
        said = "\n".join(done.stderr.strip().splitlines()[:12]) or f"Its exit status was {done.returncode}."
        raise ToolchainError(f"{what} failed. {said}")
    return done.stdout or ""
