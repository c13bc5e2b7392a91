import jax
import numpy as np

from cellwire.runner.fit.dynamics.compiling import compiled


def test_a_function_from_the_cache_feeds_one_that_is_new(tmp_path, monkeypatch):
    """As in a second fit, of a model that has the same states as the first and other equations."""
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path))
    for step in (1.0, 2.0):
        start = compiled(lambda x: x * 2)(np.ones(3))
        loop = compiled(
            lambda x, step=step: jax.lax.scan(lambda y, _: (jax.numpy.stack([*y]) + step, None), x, length=4)
        )
        np.testing.assert_array_equal(loop(start)[0], 2 + 4 * step)
