"""Compile the code, replay a log through its example, and compare the result with the simulation's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..codegen.c.files import CCode
from ..codegen.c.templates import fill
from ..codegen.c.toolchain import FLAGS, need_host_compiler, run, scratch_folder
from ..engine.result import Result

LIMITS = {False: 1e-8, True: 5e-4}
"""The largest difference in SOC that is accepted in double precision, and in single."""

_TIMED_ROWS = 2000
_OTHER_SEEDS, _SEED_MARGIN = 2, 2.0


@dataclass(frozen=True)
class Verification:
    """How the compiled code compares with the simulation.

    Attributes:
        differences: The largest difference in each output, in its own unit.
        limits: What is accepted: for ``soc``, or if there is none, for each output in proportion to its size.
        scatter: For random numbers that took another course, the RMS difference of the code from the
            simulation, and that of the simulation from itself with other seeds.
        seconds_per_step: On this computer.
    """

    samples: int
    differences: Mapping[str, float]
    limits: Mapping[str, float]
    scatter: tuple[float, float] | None
    seconds_per_step: float

    @property
    def passed(self) -> bool:
        if self.scatter:
            return self.scatter[0] <= _SEED_MARGIN * self.scatter[1]
        return all(self.differences[name] <= limit for name, limit in self.limits.items())


def verify(code: CCode, simulate: Callable[[int], Result]) -> Verification:
    """``simulate(n)`` runs the diagram with its seed raised by n, and records the inputs too."""
    compiler, program = need_host_compiler(), code.program
    expected = simulate(0)
    inputs = {
        h: c
        for port in program.inputs
        for h, c in zip(port.columns, _table(expected[port.name]).T, strict=True)
    }
    with scratch_folder(code.files) as folder:
        run([*compiler, *FLAGS, "-c", f"{code.prefix}.c", "-o", "model.o"], folder, "The compiler")
        run([*compiler, *FLAGS, "example.c", "model.o", "-lm", "-o", "replay.exe"], folder, "The compiler")
        table = replay(folder / "replay.exe", {"time": expected.time, **inputs})
        seconds = _time_per_step(code, compiler, folder, expected.time, list(inputs.values()))
    deviations = {
        port.name: _deviations(table.select(port.columns).to_numpy(), _table(expected[port.name]))
        for port in program.outputs
    }
    differences = {name: float(deviation.max()) for name, deviation in deviations.items()}
    if "soc" in deviations:
        limits = {"soc": LIMITS[program.single]}
    else:
        sizes = {name: float(np.nan_to_num(np.abs(expected[name])).max()) for name in deviations}
        limits = {name: LIMITS[program.single] * (size or 1.0) for name, size in sizes.items()}
    failed, scatter = [name for name, limit in limits.items() if differences[name] > limit], None
    if failed and any(leaf.declared.is_random for leaf in program.traced.leaves):
        others = [simulate(1 + number) for number in range(_OTHER_SEEDS)]
        pairs = [
            (_rms(deviations[name]), max(_rms(_deviations(other[name], expected[name])) for other in others))
            for name in failed
        ]
        worst = max(pairs, key=lambda pair: pair[0] - _SEED_MARGIN * pair[1])
        scatter = worst if worst[1] else None
    return Verification(len(expected.time), differences, limits, scatter, seconds)


def replay(example: Path, columns: Mapping[str, Any]) -> pl.DataFrame:
    """What a compiled example makes of these columns."""
    given, made = example.with_name("log.csv"), example.with_name("estimates.csv")
    pl.DataFrame(dict(columns)).fill_nan(None).write_csv(given)
    with given.open() as source, made.open("w") as target:
        run([example], example.parent, "The exported code", stdin=source, stdout=target)
    texts = pl.read_csv(made, infer_schema=False)
    return texts.select(pl.all().cast(pl.Float64, strict=False).fill_null(np.nan))


def _time_per_step(code: CCode, compiler: list[str], folder: Path, time: Any, inputs: list[Any]) -> float:
    samples = np.column_stack([np.diff(time, prepend=time[0]), *inputs])[:_TIMED_ROWS]
    samples.astype(np.float32 if code.program.single else np.float64).tofile(folder / "samples.bin")
    init = code.init_call("&state", f"{code.prefix.upper()}_SOC0")
    rows, width = samples.shape
    (folder / "_timing.c").write_text(
        fill(__file__, "timing.c", prefix=code.prefix, rows=rows, width=width, init=init)
    )
    run([*compiler, *FLAGS, "_timing.c", "model.o", "-lm", "-o", "timing.exe"], folder, "The compiler")
    return float(run([folder / "timing.exe"], folder, "The timing of the code"))


def _table(values: Any) -> Any:
    return np.reshape(values, (len(values), -1))


def _deviations(found: Any, expected: Any) -> Any:
    """Where only one of the two is missing, the difference is infinite."""
    with np.errstate(invalid="ignore"):
        same = (found == expected) | (np.isnan(found) & np.isnan(expected))
        return np.where(same, 0.0, np.nan_to_num(np.abs(found - expected), nan=np.inf, posinf=np.inf))


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
