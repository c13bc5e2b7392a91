"""The window of ``cellwire edit``: gestures become changes to the diagram's text."""
