"""How healthy a battery is, from months of its logs."""

from .assessment import assess_health
from .fleet import assess_fleet
from .result import FleetHealth, Health

__all__ = ["FleetHealth", "Health", "assess_fleet", "assess_health"]
