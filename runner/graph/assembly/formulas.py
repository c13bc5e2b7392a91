"""Give an expression block the parameters and cell values that its formula names."""

from __future__ import annotations

import dataclasses

from cellwire.blocks.formulas.expression import FormulaError
from cellwire.blocks.signals.expression import TEXT_OPTIONS, arguments_in, key_of

from ...errors import Code, Place
from ...files.yaml_file import place_of
from ..syntax.report import AlreadyReported, Report
from ..wiring.sheet import Node, Sheet
from ..wiring.values import Given, Overrides


def formula_arguments(node: Node, sheet: Sheet, report: Report) -> Overrides:
    """The block's texts, marked to stay as they are, and a parameter for each ``$name`` in them."""
    texts = {key: _as_text(node.given[key]) for key in TEXT_OPTIONS if key in node.given}
    if "formula" not in texts:
        return texts
    formula = texts["formula"]
    try:
        names = arguments_in({key: text.raw for key, text in texts.items()})
    except FormulaError as error:
        place, target = _place_of_line(formula, error.line), sheet.about(node.name, "formula")
        report.add(place, f"{node.name}: {error}", Code.BAD_VALUE, target)
        raise AlreadyReported from None
    except ValueError:  # The block says which of its options is wrong.
        return texts
    rows = formula.raw if isinstance(formula.raw, list | tuple) else formula.raw.splitlines()
    lines = {name: next((i for i, row in enumerate(rows, 1) if name in row), 1) for name in names}
    return texts | {
        key_of(n): Given(n, _place_of_line(formula, line), formula.names) for n, line in lines.items()
    }


def _as_text(given: Given) -> Given:
    """The whole of a formula may be in a parameter."""
    origin = given.names.given.get(given.raw[1:]) if str(given.raw).startswith("$") else None
    value = given.work_out().value if origin else None
    return dataclasses.replace(given, raw=value if isinstance(value, str) else given.raw, is_text=True)


def _place_of_line(formula: Given, line: int) -> Place:
    if isinstance(formula.raw, str) and "\n" in formula.raw.strip() and formula.place.line:
        return Place(formula.place.source, formula.place.line + line)
    return place_of(formula.raw, line - 1, formula.place)
