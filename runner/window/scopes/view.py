"""What the user has chosen to see of the scopes. It holds for the next run too."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...plots.panels import Panel

Range = tuple[float, float]
PanelKey = tuple[str, bool]


@dataclass
class ScopeView:
    """For one scope. A range of None follows the data. Only an XY scope has a horizontal one of its own."""

    vertical: Range | None = None
    horizontal: Range | None = None
    hidden: set[str] = field(default_factory=set)


def key_of(panel: Panel) -> PanelKey:
    return panel.title, panel.is_error


def zoomed(span: Range, centre: float, factor: float) -> Range:
    return usable(centre + (span[0] - centre) * factor, centre + (span[1] - centre) * factor)


def usable(one: float, other: float) -> Range:
    """In order, and not so narrow that an axis has no ticks for it."""
    low, high = sorted((one, other))
    return low, max(high, low + 1e-9 * max(abs(low), 1e-3))
