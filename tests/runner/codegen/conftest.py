from compiling import agrees_with_jax, compiled, forget_test_blocks, one_block  # noqa: F401
