"""What makes the code a project: a self-test, and a CMake file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...blocks.core.curves import NOMINAL_POINT, look_up
from ..codegen.c.expressions import Expressions
from ..codegen.c.files import MARK, CCode
from ..codegen.c.layout import Compound, Statement, lay_out, wrapped
from ..codegen.c.templates import fill
from ..codegen.ir.nodes import REAL
from ..codegen.program import Port
from ..engine.faults import RunFault
from ..engine.result import Result
from ..errors import collecting_warnings, warn
from .tolerances import limit_for

_TIMES = np.array([0.0, 1.0, 2.0, 2.5, 12.5, 13.5])
_RATES = np.array([0.25, 0.5, 1.0, 1.0, -0.5, 0.125])


def project_files(code: CCode, simulate: Callable[[Any], Result]) -> dict[str, str]:
    """``simulate`` runs the diagram on data, and records its inputs too."""
    files = {}
    try:
        with collecting_warnings():  # They would be about these samples, and not the user's.
            expected: Result | None = simulate(_samples(code))
    except RunFault as fault:
        expected = fault.result
    if expected:
        files[f"{code.prefix}_self_test.c"] = _self_test(code, expected)
    else:
        warn("There is no self-test, because the diagram gives NaN on a made-up first sample.")
    sources = " ".join([*code.sources, *files])
    return {
        **files,
        "CMakeLists.txt": fill(__file__, "CMakeLists.txt", mark=MARK, prefix=code.prefix, sources=sources),
    }


def _samples(code: CCode) -> dict[str, Any]:
    """A short, uneven load on the cell at 60% SOC. Inputs of other kinds are near 1."""
    cell = code.program.built.cell
    values = cell.values if cell else {}
    point, current = {**NOMINAL_POINT, "soc": 0.6}, _RATES * (cell.capacity if cell else 1.0)
    voltage = look_up(values.get("ocv", 3.7), point) - current * look_up(values.get("r0", 0.05), point)
    by_unit: dict[str | None, Any] = {"A": current, "V": voltage, "°C": 25.0 + _RATES}
    columns = {"time": _TIMES}
    for port in code.program.inputs:
        column = by_unit.get(port.unit, 1.0 + _RATES / 4)
        # Cells differ, so that none is the lowest by rounding alone.
        columns[port.name] = (
            column[:, None] * np.linspace(0.998, 1.002, port.shape[0]) if port.shape else column
        )
    return columns


def _self_test(code: CCode, expected: Result) -> str:
    program, prefix, expressions = code.program, code.prefix, Expressions(code.program.single)

    def initialiser(values: Any) -> str:
        texts = ", ".join(expressions.literals(np.ravel(values))).replace("(real)", f"({prefix}_real)")
        return f"{{{texts}}}" if np.ndim(values) else texts

    def table(kind: str, name: str, ports: Sequence[Port]) -> Iterator[str]:
        yield f"    static const {prefix}_{kind} {name}[SAMPLES] = {{"
        for row in range(len(expected)):
            members = [f".{port.member} = {initialiser(_of(expected, port)[row])}" for port in ports]
            yield from wrapped(f"{{{', '.join(members) or '0'}}},", 2)
        yield "    };"

    def comparison(port: Port) -> Statement:
        limit = expressions.literal(limit_for(port.name, expected.signals, program.single), REAL).code
        member = port.member + "[i]" * len(port.shape)
        test = f"agrees = agrees && is_close(out.{member}, expected[n].{member}, {limit});"
        return Compound(f"for (int32_t i = 0; i < {port.shape[0]}; i++)", [test]) if port.shape else test

    steps = initialiser(np.diff(expected.time, prepend=expected.time[0]))
    tables = [
        f"    static const {prefix}_real dt[SAMPLES] = {steps};",
        *table("inputs", "in", program.inputs),
        *table("outputs", "expected", program.outputs),
    ]
    return fill(
        __file__,
        "self_test.c",
        **code.common,
        count=len(expected),
        tables="\n".join(tables),
        init=code.init_call("&state", f"{prefix.upper()}_SOC0"),
        step=code.step_call("&state", "dt[n]", "&in[n]", "&out"),
        comparisons="\n".join(f"    {line}" for line in lay_out(list(map(comparison, program.outputs)))[0]),
    )


def _of(result: Result, port: Port) -> Any:
    return np.reshape(result[port.name], (len(result), *port.shape))
