"""Samples from lines of text as they arrive."""
