from compiling import compiled, forget_test_blocks, one_block  # noqa: F401
