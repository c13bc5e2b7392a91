"""Random numbers for blocks: SplitMix64, which is a few integer operations and so also exports to C."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np

from .backend import jnp

_GOLDEN = 0x9E3779B97F4A7C15


def derive_seed(seed: int, name: str) -> int:
    """A seed for one part of a run, unrelated to those of the other parts."""
    return int.from_bytes(hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest(), "little")


def uniform(key: Any, shape: tuple[int, ...] = ()) -> tuple[Any, Any]:
    """The next key, and numbers drawn evenly from between 0 and 1."""
    count = math.prod(shape)
    bits = key + jnp.arange(1, count + 1, dtype=jnp.uint64).reshape(shape) * np.uint64(_GOLDEN)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> 31)
    return key + np.uint64(count * _GOLDEN % 2**64), ((bits >> 12).astype(float) + 0.5) * 2.0**-52


def normal(key: Any, shape: tuple[int, ...] = ()) -> tuple[Any, Any]:
    """The next key, and standard normal numbers (Box–Muller)."""
    key, radius = uniform(key, shape)
    key, angle = uniform(key, shape)
    return key, jnp.sqrt(-2.0 * jnp.log(radius)) * jnp.cos(2.0 * np.pi * angle)
