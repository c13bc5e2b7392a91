"""Convert simple values without Typer, whose conversion loads Pydantic and takes a sixth of a short run."""

from __future__ import annotations

import os
import re
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

_NUMERALS = {int: "-?[0-9]{1,15}", float: r"-?[0-9]{1,15}(\.[0-9]+)?"}


class PlainValues:
    """A command's texts, paths, plain numbers and defaults are taken here. Typer converts the rest."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            # Typer before 0.29 has no descriptors, and is quick as it is.
            if hasattr(parameter, "type_descriptor") and "process_value" not in vars(parameter):
                parameter.process_value = partial(_processed, parameter, parameter.process_value)
        return parameters


def _processed(parameter: Any, process: Any, context: Any, value: Any) -> Any:
    if parameter.required and parameter.value_is_missing(value):
        return process(context, value)
    if (plain := _plain(parameter, value)) is NotImplemented:
        return process(context, value)
    return parameter.callback(context, parameter, plain) if parameter.callback else plain


def _plain(parameter: Any, value: Any) -> Any:
    kind, info = parameter.type_descriptor.annotation, parameter.type_descriptor.parameter_info
    is_many = parameter.multiple or parameter.nargs == -1
    if value is None:
        return None
    if info.parser is not None:
        return NotImplemented
    if is_many:
        return list(value) if kind == list[str] and isinstance(value, list | tuple) else NotImplemented
    if kind is Path and isinstance(value, str) and value:
        is_unchecked = info.file_okay and not (info.exists or info.writable or info.resolve_path)
        is_usable = not os.path.lexists(value) or (Path(value).is_file() and os.access(value, os.R_OK))
        return Path(value) if is_unchecked and is_usable else NotImplemented
    if kind in _NUMERALS and isinstance(value, str) and info.min is None and info.max is None:
        return kind(value) if re.fullmatch(_NUMERALS[kind], value) else NotImplemented
    is_choice = get_origin(kind) is Literal and value in get_args(kind)
    is_same = type(value) is kind and (kind in (str, bool) or value == parameter.default)
    return value if is_choice or is_same else NotImplemented
