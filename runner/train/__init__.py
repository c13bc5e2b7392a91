"""Train a diagram's networks in place in the graph."""

from .growth import grow_network
from .training import NetworkScore, Training, train_networks

__all__ = ["NetworkScore", "Training", "grow_network", "train_networks"]
