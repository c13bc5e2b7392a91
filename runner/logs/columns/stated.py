"""What a format states, joined with what the user does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...errors import CellwireError
from ..arrays import Floats
from ..notation import names
from ..notation.log_format import LogFormat, patterns_for
from ..notation.units import VECTORS
from ..options import LogOptions

Value = TypeVar("Value")
_ROLE_OF_KEY = {"thermometer": "temperature", "voltmeter": "voltage"}


def with_format(
    options: LogOptions, format: LogFormat, headers: Sequence[str]
) -> tuple[LogOptions, LogFormat]:
    """The options with the format's statements added, and the format less what the options overrule.

    A format's unit and codes belong to its own column, so they go if the user names another for the role.
    """
    moved = {
        role
        for role, header in options.columns.items()
        if role in format.columns and not _is_own(format, role, header, headers)
    }
    taken = {_position(headers, header) for role, header in options.columns.items() if role not in VECTORS}
    single = {
        role: header
        for role, header in format.columns.items()
        if isinstance(header, str) and _position(headers, header) not in taken - {None}
    }

    def kept(by_role: Mapping[str, Value]) -> dict[str, Value]:
        return {role: value for role, value in by_role.items() if role not in moved}

    options = replace(
        options,
        columns={**single, **options.columns},
        units={**kept(format.units), **options.units},
        extra={**format.extra, **options.extra},
        sign=options.sign or format.sign,
        series=options.series or format.series,
        parallel=options.parallel or format.parallel,
        gaps=format.gaps if options.gaps == "auto" else options.gaps,
    )
    return options, replace(
        format,
        offsets=kept(format.offsets),
        no_reading=kept(format.no_reading),
        magnitudes=[role for role in format.magnitudes if role not in moved],
    )


def role_of(key: str) -> str:
    """The role of a key under which values are kept, such as ``thermometer 3``."""
    return _ROLE_OF_KEY.get(key.split()[0], key)


def apply_to_numbers(format: LogFormat, values: dict[str, Floats]) -> None:
    """Blank the format's codes for no reading, drop the signs that are none, and add its offsets."""
    for key in values if format.no_reading or format.magnitudes or format.offsets else ():
        role = role_of(key)
        if codes := [code for code in format.no_reading.get(role, ()) if not isinstance(code, str)]:
            values[key] = np.where(np.isin(values[key], codes), np.nan, values[key])
        if role in format.magnitudes:
            values[key] = np.abs(values[key])
        if role in format.offsets:
            values[key] = values[key] + format.offsets[role]


def _position(headers: Sequence[str], header: str) -> int | None:
    try:
        return None if header.lower() == "none" else names.position_of("", headers, header)
    except CellwireError:
        return None


def _is_own(format: LogFormat, role: str, header: str, headers: Sequence[str]) -> bool:
    """Whether the user's column for a role is one that the format has for it."""
    listed, position = format.columns[role], _position(headers, header)
    if role in VECTORS:
        return header.lower() != "none"
    if isinstance(listed, str):
        return position == _position(headers, listed)
    return any(position in rank for rank in names.called(headers, role, patterns_for(format, role)))
