"""Smooth curves through OCV points. Each rises throughout, so that one voltage means one SOC."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import least_squares, nnls

from cellwire.blocks.core.curves import Polynomial
from cellwire.blocks.networks.feed_forward import FeedForward

from ...logs.arrays import Floats

_LEAST_SLOPE = 0.02
_UNITS = 14


def rising_polynomial(soc: Floats, voltage: Floats, order: int) -> Polynomial:
    """The closest polynomial whose slope is positive from SOC 0 to 1."""
    q, r = np.linalg.qr(polynomial.polyvander(soc, order))
    best = np.linalg.solve(r, q.T @ voltage)
    slopes = polynomial.polyvander(np.linspace(0, 1, 201), order - 1) @ polynomial.polyder(np.eye(order + 1))
    # The constrained problem, turned into one of least distance (Lawson and Hanson, chapter 23).
    limits = np.vstack([np.linalg.solve(r.T, slopes.T), _LEAST_SLOPE - slopes @ best])
    target = np.eye(order + 2)[-1]
    remainder = limits @ nnls(limits, target, maxiter=10_000)[0] - target
    return Polynomial(np.round(best - np.linalg.solve(r, remainder[:-1] / remainder[-1]), 7))


def network_curve(soc: Floats, voltage: Floats) -> Floats:
    """The same points as a small network gives them. Its weights are positive, so it cannot fall."""
    network, span = FeedForward(hidden=[_UNITS]), np.ptp(voltage)

    def errors(numbers: Any) -> Any:
        steepness, height, centre = (
            jnp.exp(numbers[:_UNITS]),
            jnp.exp(numbers[_UNITS : -_UNITS - 1]),
            numbers[-_UNITS - 1 : -1],
        )
        layers = {
            "matrix0": steepness[None],
            "bias0": -steepness * centre,
            "matrix1": height[:, None],
            "bias1": numbers[-1:],
        }
        return network.evaluate(layers, soc[:, None]) - voltage

    # The units start where the curve does its moving.
    along = np.cumsum(np.hypot(np.gradient(soc), np.gradient(voltage) / span))
    edges = np.interp(np.linspace(along[0], along[-1], _UNITS + 1), along, soc)
    heights = np.diff(np.interp(edges, soc, voltage)) / 2 + 1e-4
    middle = (voltage[0] + voltage[-1]) / 2
    start = np.concatenate(
        [np.log(1.5 / np.diff(edges)), np.log(heights), edges[:-1] + np.diff(edges) / 2, [middle]]
    )

    def loss(numbers: Any) -> Any:
        return jnp.concatenate([errors(numbers), 2e-4 * (numbers - start)])

    found = least_squares(jax.jit(loss), start, jax.jit(jax.jacfwd(loss)), max_nfev=200)
    result: Floats = voltage + found.fun[: len(soc)]
    return result
