"""A network that could never be saved is refused before it is trained."""

import pytest

from cellwire.blocks.core.block import BLOCK_TYPES, BlockError


def test_too_many_weights_are_refused_with_the_limit():
    with pytest.raises(BlockError, match="318,767,104 weights, and a network has at most 268,435,456"):
        BLOCK_TYPES["feed_forward"](inputs=["current"], target="reference", hidden=[4096] * 20)
