"""Blocks that only the ``recommended`` diagrams of earlier releases use. They stay so that files run."""
