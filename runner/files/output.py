"""Output files appear whole or not at all, and never replace an input."""

from __future__ import annotations

import itertools
import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import CellwireError, warn
from .staging import staged

PathLike = str | os.PathLike[str]

#: The files of which the user has been warned.
_in_use: set[Path] = set()


def check_output(
    path: PathLike, inputs: Iterable[PathLike | int | None] = (), suffixes: Iterable[str] = ()
) -> Path:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    target = Path(path)
    allowed = tuple(suffixes)
    if allowed and target.suffix.lower() not in allowed:
        raise CellwireError(f"Cannot write {target}: its name must end in {' or '.join(allowed)}.")
    if allowed and target.is_file() and target.resolve().suffix.lower() not in allowed:
        raise CellwireError(f"Cannot write {target}: it links to {target.resolve()}, another kind of file.")
    if target.is_dir():
        raise CellwireError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise CellwireError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if not _may_write_in(target.parent):
        raise CellwireError(f"Cannot write {target}: no permission to write in {target.parent}.")
    if any(source is not None and is_same_file(target, source) for source in inputs):
        raise CellwireError(f"{target} is an input of this command. Choose another name for the output.")
    if sys.platform == "win32" and target.resolve() not in _in_use and _is_in_use(target):
        _in_use.add(target.resolve())
        warn(f"{target} is open in another program. Close it, or the result will be kept under another name.")
    return target


def _may_write_in(folder: Path) -> bool:
    if sys.platform != "win32":
        return os.access(folder, os.W_OK)
    try:  # There, os.access does not look at a folder's permissions.
        (probe := folder / f".{os.urandom(8).hex()}").touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _is_in_use(file: Path) -> bool:
    """Windows renames no file that a program such as Excel has open, not even to its own name."""
    try:
        file.rename(file)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def is_same_file(one: PathLike, other: PathLike | int) -> bool:
    """Whether both exist and are one file, through links too. A number is an open file's descriptor."""
    try:
        return os.path.samestat(Path(one).stat(), os.stat(other))  # noqa: PTH116 (it may be a descriptor)
    except (OSError, ValueError):
        return False


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes ``path`` if the block succeeds."""
    target = check_output(path).resolve()
    if target.exists() and not target.is_file():
        raise CellwireError(f"Cannot write {path}: it is not an ordinary file.")
    target = staged(target)
    scratch = target.with_name(f".{target.stem[:100]}.{os.urandom(4).hex()}{Path(path).suffix}")
    try:
        scratch.touch()
        _keep_access(target, scratch, writable=True)
        yield scratch
        _keep_access(target, scratch)
        _put_in_place(scratch, target)
    except OSError as error:
        raise CellwireError(f"Cannot write {path}: {error.strerror or error}.") from error
    except Exception as error:
        if not type(error).__module__.startswith(
            "polars"
        ):  # Its errors are no OSError, even for a full disk.
            raise
        raise CellwireError(f"Cannot write {path}: {error}.") from error
    finally:
        scratch.unlink(missing_ok=True)


def _put_in_place(scratch: Path, target: Path) -> None:
    """If the old file cannot be replaced, the work is kept beside it."""
    for wait in (0, 0.1, 0.4):  # A virus scanner holds a new file for a moment.
        time.sleep(wait)
        with suppress(PermissionError):
            scratch.replace(target)
            return
    stem, dot, suffixes = target.name.partition(".")
    others = (target.with_name(f"{stem}-{number}{dot}{suffixes}") for number in itertools.count(2))
    kept = scratch.rename(next(other for other in others if not os.path.lexists(other)))
    raise CellwireError(
        f"Cannot replace {target}: it is open in another program, such as Excel, or is protected. "
        f"The new file is kept as {kept.name}. Close the old one before the next run."
    )


def _keep_access(old: Path, new: Path, writable: bool = False) -> None:
    """Give a file the permissions of the one that it replaces, and its owner where that is allowed."""
    with suppress(OSError):
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode) | (stat.S_IWUSR if writable else 0))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
