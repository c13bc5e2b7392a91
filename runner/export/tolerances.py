"""How far each output of compiled code may be from the simulation's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

LIMITS = {False: 1e-8, True: 5e-4}
"""The largest difference in SOC that is accepted in double precision, and in single."""
_OTHER_OUTPUTS = {False: 1.0, True: 10.0}
"""Other outputs are judged by their size. Many are differences, of which a float keeps fewer digits."""
_LEAST_SIZE = 0.01


def limit_for(name: str, outputs: Mapping[str, Any], single: bool) -> float:
    """In the output's own unit. A standard deviation need be no more exact than its estimate."""
    if "soc" in name.split("_"):
        return LIMITS[single]
    expected = np.append(outputs[name], outputs.get(name.removesuffix("_std"), ()))
    size = float(np.abs(expected[np.isfinite(expected)]).max(initial=_LEAST_SIZE))
    return LIMITS[single] * _OTHER_OUTPUTS[single] * size
