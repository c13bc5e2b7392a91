"""Replay a log through the code, here or on an emulated board, and compare it with the simulation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..codegen.c.files import CCode
from ..codegen.c.templates import fill
from ..codegen.c.toolchain import FLAGS, LIBRARIES, run, scratch_folder, with_host_compiler
from ..engine.result import Result
from .emulator import emulate
from .processors import Processor
from .tolerances import limit_for

_TIMED_ROWS = 2000
_OTHER_SEEDS, _SEED_MARGIN = 2, 2.0
_MOST_SWITCHED = 0.01


@dataclass(frozen=True)
class Verification:
    """How the compiled code compares with the simulation.

    Attributes:
        differences: The largest difference in each output, in its own unit.
        limits: What is accepted for each.
        scatter: For random numbers that took another course, the RMS difference of the code from the
            simulation, and that of the simulation from itself with other seeds.
        seconds_per_step: On this computer. It is NaN for an emulated board.
        switched: In single precision, a flag or a cell's number may change at another sample. For each such
            output, the share of samples at which it differs.
        instructions: On an emulated board, the mean and the largest count for a step.
        stack: There, the most bytes that a call used.
    """

    samples: int
    differences: Mapping[str, float]
    limits: Mapping[str, float]
    scatter: tuple[float, float] | None
    seconds_per_step: float
    switched: Mapping[str, float] = field(default_factory=dict)
    instructions: tuple[float, int] | None = None
    stack: int | None = None

    @property
    def failed(self) -> list[str]:
        """The outputs that are too far from the simulation's."""
        if self.scatter and self.scatter[0] <= _SEED_MARGIN * self.scatter[1]:
            return []
        beyond = (name for name, limit in self.limits.items() if self.differences[name] > limit)
        return [name for name in beyond if self.switched.get(name, 1.0) > _MOST_SWITCHED]

    @property
    def passed(self) -> bool:
        return not self.failed


def verify(
    code: CCode, simulate: Callable[[int], Result], processor: Processor | None = None
) -> Verification:
    """``simulate(n)`` runs the diagram with its seed raised by n, and records the inputs too."""
    program, expected = code.program, simulate(0)
    time, wanted = expected.time, {port.name: _table(expected[port.name]) for port in program.outputs}
    samples = np.column_stack(
        [np.diff(time, prepend=time[0]), *(expected[port.name] for port in program.inputs)]
    )
    if processor:
        emulation, seconds = emulate(code, processor, time, samples), np.nan
        table = emulation.outputs
    else:
        table, seconds = with_host_compiler("Verifying", partial(_on_this_computer, code, time, samples))
    ends = np.cumsum([len(port.columns) for port in program.outputs])
    found = dict(zip(wanted, np.hsplit(table, ends[:-1]), strict=True))
    deviations = {name: _deviations(found[name], wanted[name]) for name in wanted}
    differences = {name: float(deviation.max()) for name, deviation in deviations.items()}
    limits = {name: limit_for(name, wanted, program.single) for name in wanted}
    switched = {
        name: float(deviations[name].any(axis=1).mean())
        for name in wanted
        if program.single and differences[name] and _is_whole(wanted[name]) and _is_whole(found[name])
    }
    result = Verification(len(time), differences, limits, None, seconds, switched)
    if result.failed and any(leaf.declared.is_random for leaf in program.traced.leaves):
        others = [simulate(1 + number) for number in range(_OTHER_SEEDS)]
        pairs = [
            (_rms(deviations[name]), max(_rms(_deviations(other[name], expected[name])) for other in others))
            for name in result.failed
        ]
        worst = max(pairs, key=lambda pair: pair[0] / (pair[1] + 1e-300))
        result = replace(result, scatter=worst if worst[1] else None)
    if processor:
        counts = emulation.instructions
        return replace(result, instructions=(float(counts.mean()), int(counts.max())), stack=emulation.stack)
    return result


def _on_this_computer(code: CCode, time: Any, samples: Any, compiler: list[str]) -> tuple[Any, float]:
    """The outputs, through the example, and the seconds for a step."""
    program = code.program
    headers = [header for port in program.inputs for header in port.columns]
    with scratch_folder(code.files) as folder:
        run([*compiler, *FLAGS, "-c", *code.sources], folder, "The compiler")
        objects = [name.removesuffix(".c") + ".o" for name in code.sources]
        run(
            [*compiler, *FLAGS, "example.c", *objects, *LIBRARIES, "-o", "replay.exe"], folder, "The compiler"
        )
        table = replay(
            folder / "replay.exe", {"time": time, **dict(zip(headers, samples.T[1:], strict=True))}
        )
        seconds = _time_per_step(
            code, [*compiler, *FLAGS, "_timing.c", *objects], folder, samples[:_TIMED_ROWS]
        )
    return table.select(header for port in program.outputs for header in port.columns).to_numpy(), seconds


def replay(example: Path, columns: Mapping[str, Any]) -> pl.DataFrame:
    """What a compiled example makes of these columns."""
    given, made = example.with_name("log.csv"), example.with_name("estimates.csv")
    pl.DataFrame(dict(columns)).fill_nan(None).write_csv(given)
    with given.open() as source, made.open("w") as target:
        run([example], example.parent, "The exported code", stdin=source, stdout=target)
    texts = pl.read_csv(made, infer_schema=False)
    return texts.select(pl.all().cast(pl.Float64, strict=False).fill_null(np.nan))


def _time_per_step(code: CCode, command: list[str], folder: Path, samples: Any) -> float:
    samples.astype(np.float32 if code.program.single else np.float64).tofile(folder / "samples.bin")
    init = code.init_call("&state", f"{code.prefix.upper()}_SOC0")
    step = code.step_call("&state", "samples[row][0]", "&in", "&out")
    rows, width = samples.shape
    (folder / "_timing.c").write_text(
        fill(__file__, "timing.c", prefix=code.prefix, rows=rows, width=width, init=init, step=step)
    )
    run([*command, *LIBRARIES, "-o", "timing.exe"], folder, "The compiler")
    return float(run([folder / "timing.exe"], folder, "The timing of the code"))


def _table(values: Any) -> Any:
    return np.reshape(values, (len(values), -1))


def _is_whole(values: Any) -> bool:
    return bool(np.array_equal(values, np.rint(values), equal_nan=True))


def _deviations(found: Any, expected: Any) -> Any:
    """Where only one of the two is missing, the difference is infinite."""
    with np.errstate(invalid="ignore"):
        same = (found == expected) | (np.isnan(found) & np.isnan(expected))
        return np.where(same, 0.0, np.nan_to_num(np.abs(found - expected), nan=np.inf, posinf=np.inf))


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
