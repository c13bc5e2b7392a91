"""What users' blocks may be written with, against JAX itself."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy.stats import norm

from cellwire.blocks.core import random

SIZE = 24
ROWS = np.random.default_rng(1).normal(0, 2, (12, SIZE))
ROWS[1] = np.round(ROWS[1])
ROWS[2] = np.round(ROWS[2] * 2) / 2
AWKWARD = np.vstack(
    [ROWS, np.random.default_rng(2).choice([np.nan, np.inf, -np.inf, 0, 1, -1, 1e25, -3e9], (12, SIZE))]
)
GRID = np.array([-3.0, -1, -0.5, 0, 0.2, 1, 4])


def whole(x, dtype=int):
    return (3 * x).astype(dtype)


def on_pairs(function):
    return lambda x: function(x[:12], x[12:])


UNARY = """abs sign sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh
tanh arcsinh arccosh arctanh floor ceil round trunc square reciprocal isnan isinf isfinite nan_to_num
sinc"""
BINARY = "minimum maximum fmin fmax power arctan2 hypot mod fmod floor_divide logaddexp heaviside less_equal"
ELEMENTWISE = {
    **{name: getattr(jnp, name) for name in UNARY.split()},
    **{name: on_pairs(getattr(jnp, name)) for name in BINARY.split()},
    **{name: getattr(jax.nn, name) for name in ("sigmoid", "relu", "softplus", "elu", "gelu", "silu")},
    "erf": jax.scipy.special.erf,
    "powers": lambda x: (x**3, x**-2, x**0.5, 2.0**x, lax.rsqrt(x), lax.round(x)),
    "clip": lambda x: (jnp.clip(x, -1, x[0]), lax.clamp(-1.0, x, 1.0)),
    "flags": lambda x: ((x > 0) ^ (x < 1), jnp.isnan(x) == (x > 1), ~(x > 0) & (x > -1) | jnp.isfinite(x)),
    "select": lambda x: jnp.select([x < -1, x < 1], [x, -x], 5.0),
    "signs": lambda x: (jnp.signbit(x), jnp.copysign(x[:12], x[12:])),
}
INTEGERS = {
    "casts": lambda x: [whole(x, kind) for kind in (int, np.int32, np.int8, np.uint8, np.uint32, bool)],
    "overflow": lambda x: [whole(x * 1e8, kind) * 77 + whole(x, kind) for kind in (int, np.int32, np.uint16)],
    "divide": lambda x: [
        f(whole(x[:12]), whole(x[12:])) for f in (lax.div, lax.rem, jnp.floor_divide, jnp.mod)
    ],
    "shifts": lambda x: [
        f(whole(x[:12], kind), whole(5 * x[12:], kind))
        for f in (lax.shift_left, lax.shift_right_logical, lax.shift_right_arithmetic)
        for kind in (np.int32, np.int64)
    ],
    "wide_shift": lambda x: jnp.left_shift(1, jnp.where(x[0] > 0, 40, 35)) * jnp.where(x[1] > 0, 70000, 3),
    "wide_choice": lambda x: jnp.where(x[0] > 0, 70000, 3) * jnp.where(x[1] > 0, 80000, 5),
    "bits": lambda x: (whole(x) & 6 | ~whole(x[0]) ^ 3, abs(whole(x)), jnp.sign(whole(x)), -whole(x)),
    "counts": lambda x: ((x > 0).sum(), (x > 0).any(), (x > -4).all(), whole(x).max(), whole(x[:6]).prod()),
    "random": lambda x: random.normal(jnp.abs(whole(x[0])).astype(np.uint64), (5, 3))[1],
}
SHAPES = {
    "totals": lambda x: [
        f(x.reshape(2, 6, 2), axis) for f in (jnp.sum, jnp.max, jnp.prod) for axis in (0, 1, None)
    ],
    "statistics": lambda x: (x.mean(), x.std(), jnp.median(x[:7]), jnp.linalg.norm(x), jax.nn.softmax(x)),
    "places": lambda x: (jnp.argmax(x), jnp.argmin(x.reshape(4, 6), 0), jnp.argsort(x[:9]), lax.top_k(x, 3)),
    "running": lambda x: (jnp.cumsum(x.reshape(3, 8), 1), lax.cummax(x, reverse=True), jnp.cumprod(x[:3])),
    "slices": lambda x: (
        jnp.sin(x)[3:20:4],
        x[::-1],
        jnp.exp(x).reshape(4, 6).T[1:, ::-2],
        jnp.diff(x),
        x[5:5].sum(),
    ),
    "joins": lambda x: (
        jnp.roll(x, 5),
        jnp.tile(x[:3], 3),
        jnp.stack(jnp.split(x, 3), 1),
        jnp.repeat(x[:3], 2),
    ),
    "pads": lambda x: (
        jnp.pad(x[:6], (2, 1), constant_values=7),
        lax.pad(x[:6].reshape(2, 3), x[9], [(1, 0, 1), (-1, 2, 0)]),
    ),
    "indexing": lambda x: (
        x[whole(x[0])],
        x[whole(5 * x[:7])],
        x.reshape(4, 6)[whole(x[:2]), 1:],
        x[np.array([5, 1])],
    ),
    "filling": lambda x: (jnp.take(x, whole(6 * x), mode="fill", fill_value=9), jnp.roll(x[:6], whole(x[7]))),
    "along": lambda x: jnp.take_along_axis(x.reshape(6, 4), abs(whole(x[:6, None])) % 4, 1),
    "windows": lambda x: (
        lax.dynamic_slice(x, [whole(4 * x[0])], [5]),
        lax.dynamic_update_slice(x, x[:3], [whole(4 * x[1])]),
    ),
    "setting": lambda x: (
        x.at[2].set(1.0),
        x.at[4:12].set(x[:8] ** 2),
        x.at[whole(4 * x[0])].set(0.0),
        x.reshape(4, 6).at[1].mul(2.0),
    ),
    "adding": lambda x: (jnp.zeros(5).at[whole(x)].add(x), x[:6].at[whole(x[6:9])].max(1.0)),
    "matrices": lambda x: (
        jnp.diag(x[:6]),
        jnp.diag(x[:9].reshape(3, 3)),
        jnp.trace(jnp.outer(x, x)),
        jnp.tril(x.reshape(4, 6)),
    ),
    "curves": lambda x: (
        jnp.interp(x, GRID, GRID**2),
        jnp.interp(x[0], GRID, x[:7]),
        jnp.polyval(GRID, x),
        jnp.searchsorted(GRID, x),
    ),
    "convolve": lambda x: (jnp.convolve(x, GRID[:3], "same"), jnp.correlate(x[:8], x[8:13], "full")),
}


def definite(x, size):
    root = jnp.resize(x, (size, size))
    return root @ root.T + np.eye(size)


ALGEBRA = {
    "products": lambda x: (
        x @ x,
        jnp.tanh(x.reshape(4, 6)) @ jnp.sin(x.reshape(6, 4)),
        np.eye(6)[::-1] @ x.reshape(6, 4),
    ),
    "batches": lambda x: jnp.einsum("bij,bkj->kbi", x.reshape(2, 2, 6), jnp.cos(x).reshape(2, 2, 6)),
    "solve": lambda x: (jnp.linalg.solve(definite(x, 5)[::-1], x[:5]), jnp.linalg.inv(definite(x, 2))),
    "factors": lambda x: (jnp.linalg.cholesky(definite(x, 5)), jnp.linalg.slogdet(definite(x, 5)[::-1])),
    "jacobians": lambda x: [
        f(lambda v: jnp.tanh(v) * v[0] + jnp.roll(v, 1) ** 2)(x[:6]) for f in (jax.jacfwd, jax.jacrev)
    ],
}


@jax.custom_jvp
def doubled_slope(x):
    return jnp.sin(x)


doubled_slope.defjvp(lambda primals, tangents: (doubled_slope(*primals), 2 * tangents[0]))


def halvings(size):
    return lax.while_loop(lambda c: c[0] > 0.1, lambda c: (c[0] / 2, c[1] + 1), (abs(size), 0))


CONTROL = {
    "branch": lambda x: lax.cond(x[0] > 0, lambda v: (jnp.exp(v), v[0]), lambda v: (v[::-1], 1.0), x),
    "many_branches": lambda x: lax.switch(
        whole(x[0]), [jnp.sin, jnp.cos, lambda v: v * x[1], jnp.zeros_like], x[:7]
    ),
    "until": lambda x: (halvings(x[0]), jax.vmap(halvings)(x[:6])),
    "swapping": lambda x: lax.fori_loop(
        0, whole(x[0]), lambda i, c: (c[1], c[0][::-1] + i, c[3], c[2]), (x[:8], x[8:16], x[0], x[1])
    ),
    "scanning": lambda x: [
        lax.scan(lambda c, row: (jnp.roll(c, 1) + row, (c, row.sum())), x[:6], x.reshape(4, 6), reverse=back)
        for back in (False, True)
    ],
    "nested": lambda x: lax.fori_loop(
        0,
        3,
        lambda i, v: lax.cond(v[i] > 0, lambda: v / jnp.abs(v).sum(), lambda: v + halvings(v[i])[1]),
        jnp.exp(x[:9]) - 1,
    ),
    "custom": lambda x: (
        jax.jvp(doubled_slope, (x,), (x,)),
        jax.checkpoint(jnp.cos)(x),
        lax.stop_gradient(x),
    ),
}


@pytest.mark.parametrize("functions", [ELEMENTWISE, INTEGERS], ids=["elementwise", "integers"])
def test_arithmetic_matches_jax_even_for_nan_infinity_and_overflow(agrees_with_jax, functions):
    agrees_with_jax(functions, AWKWARD)


@pytest.mark.parametrize("functions", [SHAPES, ALGEBRA, CONTROL], ids=["shapes", "algebra", "control"])
def test_array_operations_match_jax(agrees_with_jax, functions):
    agrees_with_jax(functions, ROWS, tolerance=1e-10)


def test_the_slopes_that_a_filter_needs_match_jax(agrees_with_jax):
    """Each version of JAX has its own operations for them."""

    def slope(function):
        return lambda x: jax.jvp(lambda x: function(x).astype(float), [x], [jnp.cos(x)])[1]

    names = [*UNARY.split(), *BINARY.split(), "sigmoid", "relu", "softplus", "elu", "gelu", "silu"]
    agrees_with_jax({name: slope(ELEMENTWISE[name]) for name in names}, ROWS[3:] / 4, tolerance=1e-10)


def test_the_normal_distribution_matches_jax_far_into_both_tails(agrees_with_jax):
    def shortened(x):
        return lax.bitcast_convert_type(lax.bitcast_convert_type(x, np.int64) & -(2**27), np.float64)

    functions = {
        "cdf": lambda x: (jnp.log(norm.cdf(-30 * jnp.tanh(x) ** 2)), norm.cdf(x)),
        "ppf": lambda x: (norm.ppf(jnp.exp(-600 * jnp.tanh(x) ** 2)), norm.ppf(jax.nn.sigmoid(x))),
        "bits": lambda x: (x - shortened(x)) * 1e6,
    }
    agrees_with_jax(functions, ROWS[3:], tolerance=1e-9)


def test_single_precision_has_no_double_arithmetic(agrees_with_jax):
    names = ["exp", "hypot", "sigmoid", "erf", "powers", "casts", "random", "curves", "scanning"]
    functions = {name: (ELEMENTWISE | INTEGERS | SHAPES | CONTROL)[name] for name in names}
    export = agrees_with_jax(functions, ROWS[3:], "single", 1e-4)
    assert "double" not in export.files[f"{export.prefix}.h"]


def test_large_arrays_are_loops(agrees_with_jax):
    weights = np.random.default_rng(0).normal(size=(200, SIZE))
    export = agrees_with_jax({"network": lambda x: jnp.tanh(weights @ x) @ weights}, ROWS)
    step = export.files[f"{export.prefix}.c"].partition("_step_with_warnings(")[2].partition("\n}")[0]
    assert step.count("\n") < 70
    assert step.count("tanh(") == 1
    assert export.constant_bytes == weights.nbytes
