"""Chance mixtures of array operations, to reach combinations of loops and lists that nobody thought of."""

import os
import random

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from cellwire.blocks import Block, Input, State
from cellwire.runner import Simulation
from cellwire.runner.export import Export
from cellwire.runner.export.verification import replay

EXTENTS = (1, 2, 3, 5, 6, 6, 9)
ROWS = np.random.default_rng(3).normal(0, 1, (4, 81))


def chance_program(seed):
    def program(x):
        dice, numbers = random.Random(seed), np.random.default_rng(seed)

        def shaped(rows, columns, depth):
            pool = made.setdefault((rows, columns), [])
            if pool and dice.random() < 0.35:
                return dice.choice(pool)
            pool.append(fresh(rows, columns, depth - 1) if depth else leaf(rows, columns))
            return pool[-1]

        def leaf(rows, columns):
            dense = numbers.normal(size=(rows, columns))
            return dice.choice(
                [
                    lambda: x[-rows * columns :].reshape(rows, columns),
                    lambda: jnp.asarray(dense),
                    lambda: jnp.where(dense > 0.6, x[3], 0.0) * (dense > 0.6),
                    lambda: jnp.eye(rows, columns) * x[1],
                    lambda: jnp.broadcast_to(x[:columns], (rows, columns)),
                    lambda: jnp.stack([x[i] * x[i : i + columns] for i in range(rows)]),
                ]
            )()

        def fresh(rows, columns, depth):
            other, pick = dice.choice(EXTENTS), (x[dice.randrange(9)] * 3).astype(int)

            def same():
                return shaped(rows, columns, depth)

            def looped(a, b):
                return lax.fori_loop(
                    0, 2, lambda i, c: (jnp.sin(c[1] + b[i % rows]), c[0] - c[1][::-1]), (a, b)
                )[1]

            def branched(a, b):
                return lax.cond(pick > 0, lambda: a * b.sum(0), lambda: jnp.cos(a[:, ::-1]))

            return dice.choice(
                [
                    lambda: same() + same(),
                    lambda: same() * jnp.tanh(same()),
                    lambda: jnp.where(same() > 0.123, same(), -same()),
                    lambda: shaped(columns, rows, depth).T - same(),
                    lambda: shaped(rows, other, depth) @ shaped(other, columns, depth),
                    lambda: (shaped(rows, other, depth)[:, None] * shaped(columns, other, depth)).max(-1),
                    lambda: same() - jnp.sin(shaped(other, columns, depth)).sum(0),
                    lambda: jnp.cos(shaped(rows, 1, depth)) * jnp.sin(shaped(1, columns, depth)),
                    lambda: jnp.concatenate([shaped(other, columns, depth), same()])[1 : rows + 1],
                    lambda: shaped(columns, rows, depth).reshape(rows, columns),
                    lambda: same()[(np.arange(rows) * pick) % rows] + same()[pick % rows],
                    lambda: same().at[:, pick].add(same()[:, 0]),
                    lambda: looped(same(), same()),
                    lambda: branched(same(), same()),
                    lambda: jax.jacfwd(lambda v, a: jnp.tanh(a @ v) * v[0])(x[:columns], same()),
                ]
            )()

        made = {}
        return [shaped(dice.choice(EXTENTS), dice.choice(EXTENTS), 4) for _ in range(2)]

    return program


@pytest.mark.parametrize("batch", range(int(os.environ.get("CHANCE_BATCHES", "1"))))
def test_chance_programs_match_jax(agrees_with_jax, batch):
    agrees_with_jax(
        {f"p{seed}": chance_program(seed) for seed in range(5 * batch, 5 * batch + 5)}, ROWS, tolerance=1e-9
    )


@pytest.mark.parametrize("batch", range(int(os.environ.get("CHANCE_BATCHES", "1"))))
def test_low_parts_follow_their_values_through_chance_programs(batch, compiled, one_block):
    program = chance_program(1000 + batch)

    class Feedback(Block):
        push = Input(size=81)
        level = State(size=81, output=True)

        def step(self, state, dt, inputs):
            level = state["level"] + inputs["push"]
            mixed = jnp.concatenate([part.ravel() for part in program(level)])
            return {"level": (level + jnp.resize(mixed, 81))[::-1]}, {}

    data = {"time": np.arange(2.0), "push": ROWS[:2] / 2}
    expected = Simulation(one_block(Feedback)).run(data)["level"]
    columns = {"time": data["time"], **{f"push[{i}]": column for i, column in enumerate(data["push"].T)}}
    found = replay(compiled(Export(one_block(Feedback), precision="single")), columns).drop("time")
    np.testing.assert_allclose(found, expected, atol=1e-3 * abs(expected).max())
