"""Blocks that only the ``recommended`` diagram of release 0.1.0 uses. They stay so that users' files run."""
