"""Find the values with which a model diagram follows the measured voltage."""
