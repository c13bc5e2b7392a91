"""The block library, and what is needed to write a block."""

import importlib
import pkgutil

from .core.block import Block, BlockError, Signals
from .core.curves import Polynomial, Table, look_up
from .core.declarations import ANY, SAME, Input, Output, Parameter, RandomState, Setting, State
from .core.random import normal, uniform
from .filters.estimator import Estimator
from .filters.gaussian import Gaussian
from .filters.steps import predict, update

__all__ = [
    "ANY",
    "SAME",
    "Block",
    "BlockError",
    "Estimator",
    "Gaussian",
    "Input",
    "Output",
    "Parameter",
    "Polynomial",
    "RandomState",
    "Setting",
    "Signals",
    "State",
    "Table",
    "look_up",
    "normal",
    "predict",
    "uniform",
    "update",
]

# Defining a block registers it, so a new module here needs no entry anywhere.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
