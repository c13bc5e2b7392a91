"""Neural networks: those that ``cellwire train`` trains in place in a diagram, and those from ONNX files."""
