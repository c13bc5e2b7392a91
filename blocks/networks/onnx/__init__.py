"""Networks that were trained elsewhere, as ONNX describes them. The runner reads the file."""
