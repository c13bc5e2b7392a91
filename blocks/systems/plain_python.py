"""Call a block that is written in plain Python from inside the compiled loop."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Block, Signals

_RELATIVE_NUDGE = 1e-6
_failures: ContextVar[dict[type[Block], Exception] | None] = ContextVar("failures", default=None)


def step_in_python(block: Block, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
    """``block.step`` on plain numbers. Filters and fits get its derivatives by central differences."""
    arguments, structure = jax.tree.flatten((block, state, dt, inputs))
    failures = _failures.get()
    outputs = {key: block.shape_for(port.size) for key, port in block.output_ports().items()}
    expected = (
        {key: jax.ShapeDtypeStruct(jnp.shape(value), jnp.result_type(value)) for key, value in state.items()},
        {key: jax.ShapeDtypeStruct(shape, float) for key, shape in outputs.items()},
    )

    def on_host(*leaves: Any) -> Any:
        plain = [np.asarray(leaf).item() if not np.ndim(leaf) else np.array(leaf) for leaf in leaves]
        host_block, before, *rest = jax.tree.unflatten(structure, plain)
        try:
            after, shown = host_block.step({**before}, *rest)
            after = {**before, **after}
            return _as_expected(after, expected[0]), _as_expected({**after, **shown}, expected[1])
        except Exception as error:
            # An exception cannot cross the compiled loop. A NaN can, and the engine then asks for the cause.
            if failures is not None:
                failures.setdefault(type(block), error)
            return jax.tree.map(lambda spec: np.full(spec.shape, np.nan).astype(spec.dtype), expected)

    def call(*leaves: Any) -> Any:
        return jax.pure_callback(on_host, expected, *leaves, vmap_method="sequential")

    differentiable = jax.custom_jvp(call)

    @differentiable.defjvp
    def central_differences(primals: Any, tangents: Any) -> Any:
        result = call(*primals)
        slope = jax.tree.map(jnp.zeros_like, result)
        for i, tangent in enumerate(tangents):
            if isinstance(tangent, jax.custom_derivatives.SymbolicZero):
                continue
            for index in np.ndindex(jnp.shape(primals[i])):
                nudge = _RELATIVE_NUDGE * (jnp.abs(primals[i][index]) + 1e-3)
                up, down = (
                    call(*primals[:i], primals[i].at[index].add(sign * nudge), *primals[i + 1 :])
                    for sign in (1, -1)
                )
                weight = tangent[index] / (2 * nudge)
                slope = jax.tree.map(lambda s, u, d, w=weight: s + (u - d) * w, slope, up, down)
        return result, slope

    differentiable.defjvp(central_differences, symbolic_zeros=True)
    return differentiable(*map(jnp.asarray, arguments))  # type: ignore[no-any-return]


@contextmanager
def collecting_failures() -> Iterator[dict[type[Block], Exception]]:
    """Yield a dictionary that gets the exceptions of the plain Python blocks that are traced meanwhile."""
    failures: dict[type[Block], Exception] = {}
    token = _failures.set(failures)
    try:
        yield failures
    finally:
        _failures.reset(token)


def _as_expected(values: Signals, expected: dict[str, Any]) -> Signals:
    return {
        key: np.broadcast_to(np.asarray(values[key], dtype=spec.dtype), spec.shape)
        for key, spec in expected.items()
    }
