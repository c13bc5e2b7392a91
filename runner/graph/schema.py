"""A JSON Schema of diagram files, derived from the blocks, so that editors complete and check them.

``python -m cellwire.runner.graph.schema`` rewrites the shipped one.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Mapping
from typing import Any

from ...blocks.core.block import LIBRARY_TYPES, Block
from ...blocks.core.declarations import REQUIRED, SAME, Model, NamedNumbers, Option, Parameter, Setting
from ...blocks.signals.expression import Lines
from ..files.output import whole_file
from ..files.releases import PATTERN
from ..files.shipped import SCHEMA
from .syntax.diagram import FORMAT
from .syntax.sections import FREE_VALUE_KEYS, LOG_FACTS, SECTIONS
from .wiring.bypass import IF_USED
from .wiring.sheet import NODE_KEYS, YIELDING_KEYS

Schema = dict[str, Any]

_NAME = "[A-Za-z_][A-Za-z0-9_]*"
_END = rf"\s*{_NAME}(\.{_NAME})*\s*"
_JSON_TYPES = {int: "integer", float: "number", bool: "boolean", str: "string"}
_TEXT: Schema = {"type": "string"}


def diagram_schema(block_types: Mapping[str, type[Block]] | None = None) -> Schema:
    """For these blocks, or the library's. Any other type passes unchecked, as it may be a plugin's."""
    if block_types is None:
        block_types = LIBRARY_TYPES
    names = sorted(block_types)
    definitions = {
        "formula": {
            "description": "Parameters and the cell's values, with arithmetic, as in 0.2 * $cell.r0.",
            "type": "string",
            "pattern": r"\$[A-Za-z_]",
        },
        "table": {
            "description": "Axes and values, as in {soc: [0, 1], values: [3.0, 4.2]}, or a polynomial.",
            "type": "object",
            "anyOf": [{"required": ["values"]}, {"required": ["polynomial"]}],
        },
        "period": {"description": "Run only every so many seconds.", **_number(exclusiveMinimum=0)},
        "sampling": {
            "description": "With a period: the inputs' means since the last run, or their latest values.",
            **_any_of({"enum": ["mean", "latest"]}, _ref("formula")),
        },
        "for_each": {
            "description": "Run a copy for each element of the vector inputs, or so many copies.",
            **_any_of({"const": True}, {"type": "integer", "minimum": 1}, _ref("formula")),
        },
        "enabled": {
            "description": "false switches the block off, and if_used does so unless something uses it.",
            **_any_of({"type": "boolean"}, {"const": IF_USED}, _ref("formula")),
        },
        "bypass": {
            "description": "Pass the inputs on in place of the outputs: true, or as {output: input}.",
            **_any_of({"type": ["boolean", "object"]}, _ref("formula")),
        },
        "inner": {"description": "A name such as parts/two_rc, or a file.", **_any_of(_TEXT, {"$ref": "#"})},
        "entry": _entry(block_types),
        **{f"block.{name}": _block(block_types[name]) for name in names},
    }
    sections = _sections()
    docs = {"fingerprints": "With based_on: the logs that the changes were tuned on.", **SECTIONS}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Cellwire diagram",
        **_only({key: {"description": doc, **sections.get(key, {})} for key, doc in docs.items()}),
        "definitions": definitions,
    }


def schema_text() -> str:
    """The shipped file's contents."""
    return json.dumps(diagram_schema(), indent=1, ensure_ascii=False) + "\n"


def _sections() -> dict[str, Schema]:
    signal = {"type": "string", "pattern": f"^{_END}$"}
    details = {"unit": {"type": ["string", "number"]}, "doc": _TEXT}
    bounds = {"min": {"type": "number"}, "max": {"type": "number"}}
    marks: dict[str, Schema] = {"tune": {"type": "boolean"}, "from_log": {"enum": list(LOG_FACTS)}}
    marks["choices"] = {"type": "array", "minItems": 1}
    parameter = _only({"value": {}, **details, **bounds, **marks})
    port = _only(
        {**details, "size": _any_of({"type": "integer", "minimum": 1}, {"const": "any"}), "default": {}}
    )
    signals = _any_of(signal, {"type": "array", "items": signal, "minItems": 1})
    return {
        "format": {"const": FORMAT},
        "release": {"type": "string", "pattern": f"^{PATTERN}$"},
        "title": _TEXT,
        "cell": _TEXT,
        "time": _only({key: _number(exclusiveMinimum=0) for key in ("dt", "duration")}),
        "parameters": _named({"if": {"type": "object", "required": ["value"]}, "then": parameter}),
        "inputs": _any_of(
            {"type": "array", "items": {"type": "string", "pattern": f"^{_NAME}$"}},
            _named(_any_of({"type": ["string", "number", "null"]}, port)),
        ),
        "blocks": _named(_ref("entry")),
        "buses": _named({"type": ["array", "object", "string"]}),
        "notes": _any_of(_TEXT, {"type": "array", "items": _TEXT}),
        "wires": {
            "type": ["array", "null"],
            "items": {"type": "string", "pattern": f"^{_END}((->|→){_END})+(,{_END})*$"},
        },
        "outputs": _named(signal),
        "reference": signal,
        "fit": {
            "type": ["object", "null"],
            "additionalProperties": _only({key: {} for key in FREE_VALUE_KEYS}),
        },
        "scopes": {
            "type": ["array", "null"],
            "items": {
                **_only({"title": _TEXT, "signals": signals, "against": signal}),
                "required": ["signals"],
            },
        },
        "layout": {
            "type": ["object", "null"],
            "additionalProperties": {
                "type": "array",
                "items": {"type": "number"},
                "minItems": 2,
                "maxItems": 2,
            },
        },
        "based_on": _TEXT,
        "set": {"type": ["object", "null"]},
        "fingerprints": {"type": "array", "items": _TEXT},
    }


def _entry(block_types: Mapping[str, type[Block]]) -> Schema:
    names = sorted(block_types)
    known = [{"const": name, "description": _first_paragraph(block_types[name])} for name in names]
    return {
        "if": {"type": "object"},
        "then": {
            "properties": {
                "type": _ref("entry/definitions/type"),
                "diagram": _ref("inner"),
                "period": _ref("period"),
                "sampling": _ref("sampling"),
                **{key: _ref(key) for key in YIELDING_KEYS},
            },
            "oneOf": [{"required": ["type"]}, {"required": ["diagram"]}],
            "allOf": [
                {
                    "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
                    "then": _ref(f"block.{name}"),
                }
                for name in names
            ],
        },
        "else": _ref("entry/definitions/type"),
        "definitions": {"type": _any_of(*known, _TEXT)},
    }


def _block(kind: type[Block]) -> Schema:
    options = kind.declared(Option)
    common: Schema = {key: {} for key in NODE_KEYS if key != "diagram"}
    own = {key: _option(option) for key, option in options.items()}
    # Only with for_each may a number be a list or a spread.
    numbers = {key: own[key] for key, option in options.items() if isinstance(option, Parameter)}
    notes = {key: {k: v for k, v in form.items() if k != "anyOf"} for key, form in numbers.items()}
    schema = _only({**common, **own, **notes})
    if numbers:
        plain = {key: {"anyOf": form["anyOf"]} for key, form in numbers.items()}
        schema |= {"if": {"required": ["for_each"]}, "else": {"properties": plain}}
    if holders := [key for key, option in options.items() if isinstance(option, Model | NamedNumbers)]:
        schema["patternProperties"] = {rf"^({'|'.join(holders)})\.": {}}
    # A parameter may come by wire instead, which a schema cannot see.
    needed = [
        key for key, item in options.items() if item.default is REQUIRED and not isinstance(item, Parameter)
    ]
    return {"description": _first_paragraph(kind), **schema, **({"required": needed} if needed else {})}


def _option(option: Option) -> Schema:
    forms: list[Schema] = [{}]
    words = [option.doc]
    if isinstance(option, Parameter):
        forms = _parameter_forms(option)
        words += [] if option.unit in (None, "1", SAME) else [f"In {option.unit}."]
    elif isinstance(option, Setting):
        forms = _setting_forms(option)
    elif isinstance(option, NamedNumbers):
        forms = [{"type": "object"}, _ref("formula")]
    elif isinstance(option, Model):
        changed = {"type": "object", "properties": {"diagram": _ref("inner")}, "required": ["diagram"]}
        forms = [_ref("inner"), changed]
    schema = _any_of(*forms, *([{"type": "null"}] if option.default is None else []))
    if description := " ".join(words).strip():
        schema["description"] = description
    if isinstance(option.default, int | float | str):
        schema["default"] = option.default
    return schema


def _parameter_forms(parameter: Parameter) -> list[Schema]:
    bounds = {"minimum": parameter.low, "maximum": parameter.high, "exclusiveMinimum": parameter.above}
    forms = _number(**bounds)["anyOf"]
    vector = [{"type": "array", "items": _any_of(*forms), "minItems": 1}] if parameter.vector else []
    if parameter.matrix:
        vector = [{"type": "array", "minItems": 1}]
    return [*forms, *vector, *([_ref("table")] if parameter.over else [])]


def _setting_forms(setting: Setting) -> list[Schema]:
    one: Schema = {"type": ["string", "number"] if setting.kind is str else _JSON_TYPES[setting.kind]}
    one |= {
        key: bound
        for key, bound in (("minimum", setting.low), ("maximum", setting.high))
        if bound is not None
    }
    forms = [{"enum": list(setting.choices)} if setting.choices else one, _ref("formula")]
    return [
        *forms,
        *(
            [{"type": "array", "items": _any_of(*forms)}]
            if setting.many or isinstance(setting, Lines)
            else []
        ),
    ]


def _number(**bounds: float | None) -> Schema:
    given = {key: bound for key, bound in bounds.items() if bound is not None}
    return _any_of({"type": "number", **given}, _ref("formula"))


def _first_paragraph(kind: type[Block]) -> str:
    return inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0]


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _any_of(*forms: Schema) -> Schema:
    return {"anyOf": list(forms)}


def _only(properties: Mapping[str, Schema]) -> Schema:
    return {"type": "object", "properties": dict(properties), "additionalProperties": False}


def _named(value: Schema) -> Schema:
    return {
        "type": ["object", "null"],
        "propertyNames": {"pattern": f"^{_NAME}$"},
        "additionalProperties": value,
    }


if __name__ == "__main__":
    with whole_file(SCHEMA) as scratch:
        scratch.write_text(schema_text(), encoding="utf-8")
