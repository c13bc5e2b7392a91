"""A diagram as C code."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from ..cells import Cell
from ..codegen.c.files import MARK, CCode, choose_prefix
from ..codegen.program import Program
from ..codegen.tracing import trace
from ..datasets import open_log
from ..engine.compiled.kernel import Engine
from ..engine.result import Result
from ..engine.simulation import Simulation
from ..errors import CellwireError, warn
from ..files.output import PathLike, check_output, whole_file
from ..graph.following import CELL_VOLTAGE
from ..graph.release import choose_release
from ..graph.syntax.diagram import Diagram
from .fmu import write_fmu
from .footprint import Footprint, measure
from .processors import need_tools, processor_named
from .project import project_files
from .verification import Verification, verify


class Export:
    """A diagram translated to C99, with its cell and settings as constants unless they are tunable.

    Args:
        diagram, cell, settings, record, seed: As for a ``Simulation``.
        precision: Whether the code computes in ``double`` or in ``float``.
        prefix: The start of every public C name. By default it is the diagram's name.
        tunable: Settings that the code takes at run time, in a calibration. ``"cell"`` is all the cell's.
        other_cells: Further cells for which to write a calibration that fits the same code.

    Attributes:
        built: The checked diagram.
        files: The text of the header, the source, ``example.c`` and any calibration, by name.
        state_bytes, work_bytes, constant_bytes: The state struct, the stack's arrays, the constant arrays.
    """

    def __init__(
        self,
        diagram: PathLike | Diagram,
        cell: PathLike | Cell | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        precision: Literal["double", "single"] = "double",
        prefix: str | None = None,
        record: Iterable[str] = (),
        seed: int = 0,
        tunable: Iterable[str] = (),
        other_cells: Iterable[PathLike | Cell] = (),
    ) -> None:
        if precision not in ("double", "single"):
            raise CellwireError(f"The precision is 'double' or 'single', not {precision!r}.")
        self._cell, self._settings, self._seed = cell, dict(settings or {}), seed
        self._record = [record] if isinstance(record, str) else list(record)
        names = [tunable] if isinstance(tunable, str) else list(tunable)
        others = [other_cells] if isinstance(other_cells, str | os.PathLike | Cell) else list(other_cells)
        asked = {**dict.fromkeys(name for name in names if name != "cell"), **self._settings}
        self._diagram = choose_release(diagram, cell, asked, self._record)
        traced = trace(self._diagram, cell, self._settings, seed, names, others)
        self.built = traced.built
        if not self.built.outputs and not self._record:
            raise CellwireError(f"{self.built.name} has no outputs, so there is nothing to export. Add some.")
        for name in [name for name, port in self.built.sheet.inputs.items() if port.size is None]:
            flag = "--series N" if name == CELL_VOLTAGE else f"--set {name}.size=N"
            raise CellwireError(
                f"The size of {name} follows the data, but code has one size. Give {flag} or --verify LOG, "
                f"or in Python the setting '{name}.size'."
            )
        self.precision, self.prefix = precision, choose_prefix(prefix, self.built.name)
        program = Program(traced, precision == "single", self._record)
        self._code = code = CCode(program, self.prefix, self._settings)
        self.files: Mapping[str, str] = code.files
        self.state_bytes, self.work_bytes = code.state_bytes, code.work_bytes
        self.constant_bytes: int = code.constant_bytes

    def write_c(self, folder: PathLike) -> list[Path]:
        """Write the files, a self-test and a CMake file. Only those of an earlier export are replaced."""
        target = check_folder(folder)
        texts = {target / name: text for name, text in self.files.items()}
        for path in texts if target.is_dir() else ():
            check_output(path, self.built.files)
            if path.exists() and not _is_ours(path):
                raise CellwireError(
                    f"{path} is not from an export, so it stays. Choose another folder or prefix."
                )
        for name, text in project_files(self._code, self._simulated).items():
            if (path := target / name).exists() and not _is_ours(path):
                warn(f"{path} is not from an export, so it stays as it is.")
            else:
                texts[path] = text
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CellwireError(f"Cannot make the folder {target}: {error.strerror or error}.") from error
        with ExitStack() as stack:
            for path, text in texts.items():
                stack.enter_context(whole_file(path)).write_text(text, encoding="ascii", newline="\n")
        for path in (target / f"{self.prefix}_{part}.c" for part in ("calibration", "self_test")):
            if path not in texts and _is_ours(path):
                warn(f"{path} is from an earlier export, and does not fit this one. Remove it.")
        return list(texts)

    def write_fmu(self, path: PathLike, platforms: Iterable[str] = ()) -> Path:
        """Write an FMI 2.0 unit for co-simulation, with binaries for this computer or for ``platforms``."""
        target = check_output(path, self.built.files, [".fmu"])
        with whole_file(target) as scratch:
            write_fmu(self._code, scratch, [platforms] if isinstance(platforms, str) else list(platforms))
        return target

    def verify(self, data: Any = None, target: str | None = None) -> Verification:
        """Compile the code and compare it with the simulation, on what ``Simulation.run`` takes.

        With the ``target`` "cortex-m4" or "cortex-m0", the code runs on an emulated board.
        """
        if processor := target and processor_named(target):
            need_tools(f"Verifying on a {processor.title}", emulates=True)
        if isinstance(data, str | os.PathLike):
            data = open_log(data, **self.built.log_needs)
        data = list(data) if isinstance(data, Iterator) else data
        # The native engine shares the code's generator, so it would share a mistake of that too.
        return verify(self._code, lambda more: self._simulated(data, more, "xla"), processor or None)

    def footprint(self, target: str = "cortex-m4") -> Footprint:
        """Cross-compile, and measure flash and RAM. It needs arm-none-eabi-gcc."""
        return measure(self._code, processor_named(target))

    def _simulated(self, data: Any, other_seed: int = 0, engine: Engine = "auto") -> Result:
        record, seed = [*self._record, *self.built.inputs], self._seed + other_seed
        # The code has these as they were when it was made, whatever the data says.
        fixed = {name: item.value for name, item in self.built.sheet.parameters.items() if item.from_log}
        simulation = Simulation(
            self._diagram, self._cell, fixed | self._settings, record=record, seed=seed, engine=engine
        )
        if (result := simulation.run(data)).ending == "interrupted":
            raise KeyboardInterrupt
        return result


def check_folder(folder: PathLike) -> Path:
    """Refuse, before any work is done, a folder that cannot be written."""
    target = Path(folder)
    nearest = next(path for path in (target, *target.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise CellwireError(f"Cannot write in {target}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise CellwireError(f"Cannot write in {target}: no permission to write in {nearest}.")
    return target


def _is_ours(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.read(200)
