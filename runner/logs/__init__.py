"""Read cycler logs into Cellwire's conventions, and write them."""

from .log import Log
from .options import LogOptions

__all__ = ["Log", "LogOptions"]
