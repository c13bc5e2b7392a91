"""The values that a sweep gives to a setting: a list, a range, or draws from a distribution."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any

import numpy as np

from ...blocks.core.random import derive_seed
from ..errors import CellwireError, suggest
from ..files.yaml_file import parse_value, plain

MAX_CASES = 2_000_000
_RANGE = re.compile(r"([-+.\deE]+):([-+.\deE]+)(?::([^:]*))?(?::(.*))?")
_DISTRIBUTIONS: dict[str, tuple[str, Callable[..., bool], Callable[..., Any]]] = {
    "normal": ("mean, standard deviation", lambda a, b: b >= 0, lambda g, a, b, n: g.normal(a, b, n)),
    "uniform": ("low, high", lambda a, b: a <= b, lambda g, a, b, n: g.uniform(a, b, n)),
    "lognormal": (
        "median above 0, standard deviation of the logarithm",
        lambda a, b: a > 0 and b >= 0,
        lambda g, a, b, n: a * g.lognormal(0, b, n),
    ),
    "loguniform": (
        "low above 0, high",
        lambda a, b: 0 < a <= b,
        lambda g, a, b, n: np.exp(g.uniform(math.log(a), math.log(b), n)),
    ),
}


def check_size(grid: Mapping[str, Any], draws: int | None, logs: int = 1) -> None:
    """Refuse too many cases before any is made, which would take minutes and all the memory."""
    count = logs * (draws or 1) * math.prod(_length(name, given) for name, given in grid.items())
    if count > MAX_CASES:
        raise CellwireError(f"That makes {count:,} cases, and a sweep has at most {MAX_CASES:,}. Split it.")


def _length(name: str, given: Any) -> int:
    if not isinstance(given, str):
        return len(given) if isinstance(given, Sized) else 1
    found = _RANGE.fullmatch(given.replace(" ", ""))
    return (found and _count(found[3])) or len(grid_values(name, given))


def _count(text: str | None) -> int:
    """A range's count, which may be written as 1e3. It is 0 if it is none."""
    try:
        number = float(text or "")
    except ValueError:
        return 0
    return int(number) if number > 0 and number.is_integer() else 0


def grid_values(name: str, given: str | Iterable[Any]) -> list[Any]:
    """From a list, or from text: ``1,2,5``, ``0:1:11`` (first, last, count) or ``1e-6:1e-3:7:log``."""
    if not isinstance(given, str):
        # An endless iterator is cut where it is sure to be refused.
        items = itertools.islice(given, MAX_CASES + 1) if isinstance(given, Iterable) else [given]
        values = [plain(item) for item in items]
    elif found := _RANGE.fullmatch(given.replace(" ", "")):
        values = _spaced(name, *found.groups())
    else:
        values = parse_value(f"[{given}]", f"--grid {name}")
    if not values:
        raise CellwireError(f"--grid {name} has no values.")
    return list(values)


def _spaced(name: str, first: str, last: str, count: str | None, scale: str | None) -> list[float]:
    try:
        low, high, points = float(first), float(last), _count(count)
        if not (points >= 2 and math.isfinite(high - low) and scale in (None, "log")):
            raise ValueError
    except ValueError:
        raise CellwireError(
            f"Write a range as FIRST:LAST:COUNT, as in --grid {name}=0.1:0.9:5, and add :log for even ratios."
        ) from None
    if scale and not low * high > 0:
        raise CellwireError(f"--grid {name}: a range with :log cannot include 0.")
    # Rounded, so that the table says 0.3 and not 0.30000000000000004.
    values = (
        np.geomspace(low, high, points)
        if scale
        else np.linspace(low, high, points).round(14 - math.floor(math.log10(max(abs(low), abs(high)) or 1)))
    )
    return [float(f"{value:.14g}") for value in values]


def random_values(name: str, distribution: str, draws: int, seed: int) -> list[float]:
    """Draws from text such as ``normal(0, 0.05)``. More draws, or other names, leave these as they are."""
    found = re.fullmatch(r"\s*(\w+)\s*[(:]([^,:]+)[,:]([^,:)]+)\)?\s*", str(distribution))
    if not found:
        raise CellwireError(
            f"Write a distribution as in --random '{name}=normal(0, 0.05)', not '{distribution}'."
        )
    kind = found[1].lower()
    if kind not in _DISTRIBUTIONS:
        raise CellwireError(
            f"--random {name}: there is no distribution '{kind}'. {suggest(kind, _DISTRIBUTIONS)}"
        )
    arguments, is_valid, draw = _DISTRIBUTIONS[kind]
    try:
        a, b = float(found[2]), float(found[3])
        if not (math.isfinite(a - b) and is_valid(a, b)):
            raise ValueError
    except ValueError:
        raise CellwireError(f"--random {name}: write {kind}({arguments}), not '{distribution}'.") from None
    values: list[float] = draw(np.random.default_rng(derive_seed(seed, name)), a, b, draws).tolist()
    return values
