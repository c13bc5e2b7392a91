"""Run one block's equations, and hold them to what the block declared."""

from __future__ import annotations

import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.backend import is_observing, jax, jnp
from ..core.block import Block, BlockError, Signals
from ..core.curves import clamp
from .plain_python import step_in_python

_BRANCHED = (
    "a plain 'if', 'and', 'or', 'min' or 'max' on a signal or parameter cannot be compiled{at}. "
    "Write jnp.where(current > 0, a, b) for 'a if current > 0 else b', "
    "or set 'python = True' on the block, which is slower"
)
_LEFT_JAX = (
    "a signal was given to a function that needs a plain number{at}. Use jax.numpy instead of "
    "numpy or math (jnp.exp for math.exp), or set 'python = True' on the block, which is slower"
)


def step_block(
    block: Block, path: str, state: Signals, dt: Any, inputs: Signals, bounded: bool = True
) -> tuple[Signals, Signals]:
    """``block.step``, with states kept in bounds and shown as outputs, and every mistake put into words."""
    try:
        result = (
            step_in_python(block, state, dt, inputs) if block.python else block.step({**state}, dt, inputs)
        )
        after, outputs = _conformed(block, state, result, bounded)
        if not bounded and is_observing(dt):
            # A filter is observing its model. The compiler cannot see that no state moves, so it is told.
            still = [key for key, item in block.states().items() if item.output and item.estimated]
            outputs |= {key: jnp.asarray(state[key]) for key in still}
        return after, outputs
    except BlockError as error:
        raise BlockError(error.complaints, ".".join(filter(None, (path, error.path)))) from error.__cause__
    except Exception as error:
        raise BlockError([(None, explain(error, type(block)))], path) from error


def explain(error: Exception, kind: type[Block]) -> str:
    """What went wrong in a block's own code, and at which line."""
    own_file = getattr(kind.step, "__code__", None)
    frames = traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in frames if own_file and frame.filename == own_file.co_filename]  # type: ignore[assignment]
    at = f" ({Path(frames[-1].filename).name}:{frames[-1].lineno}: {frames[-1].line})" if frames else ""
    if isinstance(error, jax.errors.TracerBoolConversionError):
        return _BRANCHED.format(at=at)
    if isinstance(error, jax.errors.JAXTypeError):
        return _LEFT_JAX.format(at=at)
    return f"its step raised {type(error).__name__}: {str(error).partition(chr(10))[0]}{at}"


def _conformed(block: Block, before: Signals, result: Any, bounded: bool) -> tuple[Signals, Signals]:
    if not (isinstance(result, tuple) and len(result) == 2 and all(isinstance(r, Mapping) for r in result)):
        raise BlockError([(None, "step must return two dictionaries: (state, outputs)")])
    if strange := set(result[0]) - set(before):
        raise BlockError([(None, f"step returned the state '{min(strange)}', which is not declared")])
    state, outputs = {**before, **result[0]}, dict(result[1])
    for key, declared in block.states().items():
        value = _shaped(state[key], jnp.shape(before[key]), f"state '{key}'", jnp.result_type(before[key]))
        excess = 0.0
        if bounded and (declared.low is not None or declared.high is not None):
            low, high = block.number(declared.low), block.number(declared.high)
            within = clamp(value, -jnp.inf if low is None else low, jnp.inf if high is None else high)
            if declared.overrun:
                value = clamp(value, low - declared.overrun, high + declared.overrun)
                excess = value - within
            else:
                value = within
        if declared.overrun:
            outputs["excess"] = excess
        state[key] = value
        if declared.output:
            outputs[key] = value
    ports = block.output_ports()
    if absent := set(ports) - set(outputs):
        raise BlockError([(None, f"step did not return the output '{min(absent)}'")])
    if strange := set(outputs) - set(ports):
        raise BlockError([(None, f"step returned the output '{min(strange)}', which is not declared")])
    return state, {
        key: _shaped(outputs[key], block.shape_for(port.size), f"output '{key}'", float)
        for key, port in ports.items()
    }


def _shaped(value: Any, shape: tuple[int, ...], what: str, dtype: Any) -> Any:
    array = jnp.asarray(value, dtype=dtype)
    if array.shape == shape:
        return array
    if array.size == 1:
        return jnp.broadcast_to(array.reshape(()), shape)
    declared = f"size {shape[0]}" if shape else "a scalar"
    raise BlockError([(None, f"the {what} has shape {array.shape}, but is declared as {declared}")])
