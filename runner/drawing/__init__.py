"""Pictures of diagrams, and the style that all pictures share."""

from .draw import draw_diagram

__all__ = ["draw_diagram"]
