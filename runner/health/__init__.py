"""How healthy a battery is, from months of its logs."""

from .assessment import assess_health
from .fleet import FleetHealth, assess_fleet
from .result import Health

__all__ = ["FleetHealth", "Health", "assess_fleet", "assess_health"]
