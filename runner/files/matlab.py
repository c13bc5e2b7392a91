"""Write tables as MAT-files of version 5, which MATLAB, Octave and SciPy all read."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from ..errors import CellwireError

_LONGEST_NAME, _MOST_BYTES = 63, 2**31 - 1024
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent"
    "|return|spmd|switch|try|while"
)
_ELEMENT = re.compile(r"\[\d+\]$")


def write_mat(file: BinaryIO, variables: Iterable[tuple[str, Any]]) -> None:
    """One variable after the other, so that only one is in memory."""
    from scipy.io import savemat

    savemat(file, {})
    for name, value in variables:
        if getattr(value, "nbytes", 0) > _MOST_BYTES:
            raise CellwireError(f"{name} is over the 2 GB that a .mat file allows. Write .parquet instead.")
        savemat(file, {name: value}, long_field_names=True)


def variables_of(table: pl.DataFrame | pl.LazyFrame) -> Iterator[tuple[str, Any]]:
    """Each column under a name that MATLAB allows. ``x[0]``, ``x[1]`` and so on become one matrix."""
    names, taken = table.collect_schema().names(), set[str]()
    for whole, columns in itertools.groupby(names, lambda name: _ELEMENT.sub("", name)):
        part = table.lazy().select(pl.nth([names.index(column) for column in columns])).collect()
        taken.add(name := _identifier(whole, taken))
        if part.dtypes[0] == pl.String:
            yield name, part.fill_null("").to_numpy()
        else:
            yield name, part.cast(pl.Float64).fill_null(np.nan).to_numpy()


def _identifier(name: str, taken: set[str]) -> str:
    """As ``matlab.lang.makeValidName`` makes them, so the keyword ``case`` becomes ``xCase``."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    plain = f"x{plain.capitalize()}" if _KEYWORDS.fullmatch(plain) or not plain[:1].isalpha() else plain
    endings = itertools.chain([""], (f"_{number}" for number in itertools.count(1)))
    return next(one for end in endings if (one := plain[: _LONGEST_NAME - len(end)] + end) not in taken)
