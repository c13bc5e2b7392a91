import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwire.blocks.formulas.expression import parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * x ** 2", 14),
        ("-x ** 2", -4),
        ("7 % x / 4", 0.25),
        ("not x > 1 or x == 2", 1),
        ("$a.b - x", 8),
        ("9 ** 9 ** 9", float("inf")),
    ],
)
def test_arithmetic(text, value):
    assert parse(text).evaluate({"x": 2.0, "$a.b": 10}) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "x[::2]",
        "'a'",
        "lambda: 1",
        "[x for x in x]",
        "exp(x=1)",
        "(" * 400 + "1" + ")" * 400,
        "-" * 900 + "1",
        "x ^ 2",
        "1 if x else 2",
        "1j",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ValueError):
        parse(text)


@given(st.text("x1.e+-*/%()<=>$, ", max_size=12))
def test_any_text_is_either_refused_or_gives_a_number(text):
    expression = None
    with contextlib.suppress(ValueError):
        expression = parse(text)
    if expression:
        assert isinstance(float(expression.evaluate(dict.fromkeys(expression.names, 0.0))), float)
