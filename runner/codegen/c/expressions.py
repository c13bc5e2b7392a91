"""One node as a C expression, with no undefined behaviour and no silent promotion to double."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..ir.algebra import LIBRARY_FUNCTIONS
from ..ir.nodes import BOOL, REAL, Node, Type

NAME, ATOM, UNARY, PRODUCT, SUM, COMPARISON, OTHER = range(7)
"""How loosely an expression binds. A NAME is also a value that cannot change."""

_INFIX = {
    **{op: (sign, PRODUCT) for op, sign in (("mul", "*"), ("div", "/"), ("rem", "%"))},
    **{op: (sign, SUM) for op, sign in (("add", "+"), ("sub", "-"))},
    **{op: (sign, COMPARISON) for op, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="))},
    **{op: (sign, COMPARISON) for op, sign in (("eq", "=="), ("ne", "!="))},
    **{op: (sign, OTHER) for op, sign in (("and", "&"), ("or", "|"), ("xor", "^"))},
    **{op: (sign, OTHER) for op, sign in (("shift_left", "<<"), ("shift_right", ">>"))},
}
_LOST = """\
/* What rounding took from sum = a + b (Knuth's two-sum). */
INLINED real lost(real a, real b, real sum)
{
    const real from_b = sum - a;
    return (a - (sum - from_b)) + (b - from_b);
}"""
_SEARCH = """\
/* How many of the rising points are at or below x. It is 0 for NaN. */
static int32_t search(const real points[], int32_t count, real x)
{
    uint32_t found = 0u;
    for (uint32_t left = (uint32_t)count; left > 0u; left /= 2u) {
        const uint32_t trial = found + ((left + 1u) / 2u);
        found = (x >= points[trial - 1u]) ? trial : found;
    }
    return (int32_t)found;
}"""
_HELPERS = {"lost": _LOST, "search": _SEARCH}
_TO_INT64 = """\
/* Towards 0, within the type's range; NaN gives 0. A direct cast would bring in double arithmetic. */
static int64_t to_int64(real x)
{
    const real word = (real)4294967296.0f;
    const real limit = word * (real)2147483648.0f;
    const real zero = (real)0.0f;
    const real size = (x < zero) ? -x : x;
    int64_t whole = (x > zero) ? INT64_MAX : ((x < zero) ? (-INT64_MAX - 1) : (int64_t)0);
    if (size < limit) {
        const real words = size / word;
        const uint32_t high = (uint32_t)words;
        const real rest = size - ((real)high * word);
        const uint32_t low = (uint32_t)rest;
        whole = ((int64_t)high * 4294967296LL) + (int64_t)low;
        whole = (x < zero) ? -whole : whole;
    }
    return whole;
}"""


class Text(NamedTuple):
    code: str
    level: int = NAME

    def within(self, loosest: int) -> str:
        return self.code if self.level <= loosest else f"({self.code})"


def c_type(dtype: Type, real: str = "real") -> str:
    return real if dtype == REAL else "bool" if dtype == BOOL else f"{dtype.name}_t"


class Expressions:
    """Writes expressions for one precision, and gathers the small functions that they call."""

    def __init__(self, single: bool) -> None:
        self.single = single
        self.helpers: dict[str, str] = {}

    def size_of(self, dtype: Type) -> int:
        return 4 if dtype == REAL and self.single else int(dtype.itemsize)

    def literal(self, value: Any, dtype: Type) -> Text:
        if dtype == BOOL:
            return Text("true" if value else "false")
        if dtype == REAL:
            code = self._reals(np.array([value], REAL))[0]
        elif dtype.kind == "i" and value == np.iinfo(dtype).min:
            code = f"{dtype.name.upper()}_MIN"
        elif dtype.itemsize == 8 and abs(int(value)) >= 2**31:
            code = f"{int(value):#x}ULL" if dtype.kind == "u" else f"{value}LL"
        else:
            code = f"{value}u" if dtype.kind == "u" and dtype.itemsize >= 4 else str(value)
        return Text(code, UNARY if code[0] == "-" else NAME)

    def literals(self, values: Any) -> list[str]:
        if values.dtype == REAL:
            return self._reals(values)
        return [self.literal(value, values.dtype).code for value in values]

    def of(self, node: Node, args: Sequence[Text]) -> Text:
        if node.op == "address":
            return _address(node, args)
        if node.op == "convert":
            return self._converted(node, args[0])
        return self.operation(node.op, node.dtype, args, node.bounds is not None, node.args[0].dtype == BOOL)

    def operation(
        self, op: str, dtype: Type, args: Sequence[Text], fits: bool, on_flags: bool = False
    ) -> Text:
        """``fits`` says that an integer result cannot overflow."""
        if op in LIBRARY_FUNCTIONS:
            return _call(op + "f" * self.single, args)
        if op in ("isnan", "isfinite"):
            name = op.replace("is", "is_")
            self.helpers[name] = f"INLINED bool {name}(real x) {{ return (int){op}(x) != 0; }}"
            return _call(name, args)
        if op in _HELPERS:
            self.helpers[op] = _HELPERS[op]
            return _call(op, args)
        if op in ("min", "max"):
            return _call(self._extreme(op, dtype), args)
        if op == "select":
            if dtype.kind in "iu":  # MISRA 10.6
                args = [
                    args[0],
                    *(
                        _cast(c_type(dtype), a)
                        if a.code[-1].isdigit() and not a.code[0].isalpha() and a.level <= UNARY
                        else a
                        for a in args[1:]
                    ),
                ]
            return Text("{} ? {} : {}".format(*(arg.within(COMPARISON) for arg in args)), OTHER)
        if on_flags:
            return _logic(op, args)
        if dtype.kind not in "iu" or (dtype.itemsize == 4 and (fits or dtype.kind == "u")):
            return _plain(op, args)
        # Signed overflow is undefined in C, and wraps round in JAX. A small literal needs widening, too.
        wraps = op in ("add", "sub", "mul", "neg", "shift_left") and not fits
        wide = f"{'u' if wraps or dtype.kind == 'u' else ''}int{max(32, 8 * dtype.itemsize)}_t"
        if wide == c_type(dtype):
            return _plain(op, [_cast(wide, args[0]) if _may_be_narrow(args[0]) else args[0], *args[1:]])
        kind = c_type(dtype)
        name = f"{kind[:-2]}_from_{wide[:-2]}"  # MISRA 10.8 allows no cast of a whole expression.
        self.helpers[name] = f"INLINED {kind} {name}({wide} x) {{ return ({kind})x; }}"
        return _call(name, [_plain(op, [_cast(wide, arg) for arg in args])])

    def _reals(self, values: Any) -> list[str]:
        if self.single:
            # A guard such as 1e-300 must stay above 0, and 1e300 finite.
            limits = np.finfo(np.float32)
            kept = np.copysign(np.clip(abs(values), limits.tiny, limits.max), values)
            texts = [f"{number!s}f" for number in np.where(values == 0, 0, kept).astype(np.float32)]
        else:
            texts = list(map(repr, values.tolist()))
        for place in np.flatnonzero(~np.isfinite(values)):
            sign, cast = "-" if values[place] < 0 else "", "" if self.single else "(real)"
            texts[place] = f"{sign}{cast}{'NAN' if np.isnan(values[place]) else 'INFINITY'}"
        return texts

    def _extreme(self, op: str, dtype: Type) -> str:
        kind, sign = c_type(dtype), "<" if op == "min" else ">"
        name = f"{op}_{kind.removesuffix('_t')}"
        test = f"(a {sign} b) || ((int)isnan(a) != 0)" if dtype == REAL else f"a {sign} b"
        self.helpers[name] = f"static inline {kind} {name}({kind} a, {kind} b) {{ return ({test}) ? a : b; }}"
        return name

    def _converted(self, node: Node, value: Text) -> Text:
        if node.args[0].dtype != REAL or node.bounds:
            return _cast(c_type(node.dtype), value)
        self.helpers["to_int64"] = _TO_INT64
        whole, wide, limits = _call("to_int64", [value]), np.dtype(np.int64), np.iinfo(node.dtype)
        if node.dtype == wide:
            return whole
        for op, end in (("max", limits.min), ("min", min(limits.max, 2**63 - 1))):
            whole = _call(self._extreme(op, wide), [whole, self.literal(end, wide)])
        return _cast(c_type(node.dtype), whole)


def _call(name: str, args: Sequence[Text]) -> Text:
    return Text(f"{name}({', '.join(arg.code for arg in args)})", ATOM)


def _cast(kind: str, value: Text) -> Text:
    return Text(f"({kind}){value.within(UNARY)}", UNARY)


def _may_be_narrow(value: Text) -> bool:
    return not value.code[0].isalpha() or "?" in value.code


def _plain(op: str, args: Sequence[Text]) -> Text:
    if len(args) == 1:
        return Text(("-" if op == "neg" else "~") + args[0].within(ATOM), UNARY)
    sign, level = _INFIX[op]
    left, right = {OTHER: (UNARY, UNARY), COMPARISON: (SUM, SUM)}.get(level, (level, level - 1))
    return Text(f"{args[0].within(left)} {sign} {args[1].within(right)}", level)


def _logic(op: str, args: Sequence[Text]) -> Text:
    if op == "not":
        return Text(f"!{args[0].within(ATOM)}", COMPARISON)
    if op in ("and", "or"):
        return Text(f" {'&&' if op == 'and' else '||'} ".join(arg.within(COMPARISON) for arg in args), OTHER)
    if op in ("xor", "ne", "eq"):
        return _plain("eq" if op == "eq" else "ne", args)
    return _plain(op, [_cast("int32_t", arg) for arg in args])


def _address(node: Node, args: Sequence[Text]) -> Text:
    offset, strides = node.data
    terms = [
        (stride, arg.within(PRODUCT) if abs(stride) == 1 else f"{abs(stride)} * {arg.within(UNARY)}")
        for arg, stride in zip(args, strides, strict=True)
    ]
    terms = sorted([*terms, *([(offset, str(abs(offset)))] if offset else [])], key=lambda term: term[0] < 0)
    code = "".join(f" {'-' if sign < 0 else '+'} {text}" for sign, text in terms)
    return Text(code[3:] if code[1] == "+" else f"0{code}", SUM)
