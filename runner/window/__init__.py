"""A diagram and its scopes, live in a window. Qt is imported only when one opens."""

from .launch import show_scopes

__all__ = ["show_scopes"]
