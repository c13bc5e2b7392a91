"""The calibration as C: its struct, its bounds, and its values for each cell."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..calibration import Tunable
from ..identifiers import Namespace, comment
from ..ir.nodes import REAL
from ..program import Program
from .expressions import Expressions
from .layout import Compound, Statement, lay_out, listed, struct_members
from .templates import fill


class CalibrationCode:
    """The parts of a header and of a source file.

    Attributes:
        constants: The C name of each cell's values. The first is the default.
    """

    def __init__(self, program: Program, prefix: str, expressions: Expressions) -> None:
        self._program, self._prefix, self._expressions = program, prefix, expressions
        names = Namespace()
        others = [f"{prefix}_calibration_{names.exact(name.lower())}" for name in program.traced.cells[1:]]
        self.constants = [f"{prefix}_default_calibration", *others]

    def declarations(self) -> str:
        prefix, tunables = self._prefix, self._program.tunables.items()
        members = struct_members((f"{prefix}_real", m, t.values[0].shape, _described(t)) for m, t in tunables)
        bounds = "".join(
            f"#define {prefix.upper()}_{member.upper()}_{end} {self._real(bound)}\n"
            for member, tunable in tunables
            for end, bound in bounds_of(tunable).items()
        )
        constants = "".join(
            f"extern const {prefix}_calibration {name};{f' /* {comment(cell)} */' if cell else ''}\n"
            for name, cell in zip(self.constants, self._program.traced.cells, strict=True)
        )
        return fill(
            __file__,
            "calibration.h",
            prefix=prefix,
            members=members,
            bounds=bounds + "\n" * bool(bounds),
            constants=constants,
        )

    def definitions(self) -> str:
        """The text of a source file, from its includes on."""
        prefix, parts = self._prefix, []
        for number, name in enumerate(self.constants):
            lines = []
            for member, tunable in self._program.tunables.items():
                texts = self._expressions.literals(np.ravel(tunable.values[number]))
                is_list = tunable.values[0].ndim
                lines += (
                    [f"    .{member} = {{", *listed(texts, 2), "    },"]
                    if is_list
                    else [f"    .{member} = {texts[0]},"]
                )
            parts.append("\n".join([f"const {prefix}_calibration {name} = {{", *lines, "};"]))
        body = "\n".join(lay_out(["bool is_valid = true;", *self._checks(), "return is_valid;"])[0])
        parts.append(
            f"bool {prefix}_is_calibration_valid(const {prefix}_calibration *calibration)\n{{\n{body}\n}}"
        )
        return f'#include "{prefix}.h"\n\n#include <float.h>\n\n' + "\n\n".join(parts) + "\n"

    def _checks(self) -> Iterator[Statement]:
        largest = "FLT_MAX" if self._program.single else "DBL_MAX"
        for member, tunable in self._program.tunables.items():
            macros = {end: f"{self._prefix.upper()}_{member.upper()}_{end}" for end in bounds_of(tunable)}
            size, is_list = tunable.values[0].size, tunable.values[0].ndim
            x = f"calibration->{member}{'[i]' if is_list else ''}"
            above = ">" if tunable.declared.above is not None else ">="
            tests = [
                f"({x} {above} {macros.get('MIN', f'-{largest}')})",
                f"({x} <= {macros.get('MAX', largest)})",
            ]
            tests += [f"((i == 0) || ({x} > calibration->{member}[i - 1]))"] if tunable.axis else []
            check = f"is_valid = is_valid && {' && '.join(tests)};"
            yield Compound(f"for (int32_t i = 0; i < {size}; i++)", [check]) if is_list else check

    def _real(self, value: float) -> str:
        return self._expressions.literal(value, REAL).within(0)


def bounds_of(tunable: Tunable) -> dict[str, float]:
    """``MIN`` and ``MAX``, as far as it has them."""
    declared = tunable.declared
    ends = {"MIN": declared.low if declared.above is None else declared.above, "MAX": declared.high}
    return {end: float(bound) for end, bound in ends.items() if bound is not None}


def _described(tunable: Tunable) -> str:
    declared, form = tunable.declared, "a polynomial in SOC, the constant first" * tunable.is_polynomial
    ends = {"above": declared.above, "at least": declared.low, "at most": declared.high}
    limits = [f"{words} {bound:g}" for words, bound in ends.items() if bound is not None]
    unit = "" if declared.unit in (None, "1") else declared.unit
    return ", ".join(
        filter(None, (tunable.name, form, unit, *limits, "rising" * bool(tunable.axis), declared.doc))
    )
