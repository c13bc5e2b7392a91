"""Arithmetic that is written as text in a diagram file."""
