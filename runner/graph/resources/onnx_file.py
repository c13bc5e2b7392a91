"""Read an ONNX file as plain data. It runs no code, and reads nothing outside the file's own folder."""

from __future__ import annotations

import hashlib
import math
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.networks.onnx.graph import Axes, Graph, Node, OnnxModel, is_known
from cellwire.blocks.networks.onnx.operators import MOST_ELEMENTS

from ...errors import CellwireError, listing

MAX_BYTES = 32_000_000
"""The limit includes any weights that are in a file beside it."""
MAX_NODES = 5000
_OLDEST_OPSET, _ONE_AXIS_SOFTMAX = 9, 13


def load_onnx(written: Any, folder: Path, files: list[Path]) -> OnnxModel:
    """The graph and its weights. Each file that is read is added to ``files``."""
    if not isinstance(written, str | Path):
        raise CellwireError("file must name an .onnx file")
    try:
        import onnx
        from google.protobuf.message import DecodeError
    except ImportError:
        raise CellwireError(
            "this block needs the package onnx. Install Cellwire with its extra 'onnx'"
        ) from None
    reader = _Reader(onnx, folder / Path(written).expanduser(), files)
    try:
        return reader.model()
    except (DecodeError, ValueError, TypeError, LookupError) as error:
        advice = "Write it with torch.onnx.export, or with Keras's model.export(format='onnx')"
        raise CellwireError(f"{written} is damaged, or is not an ONNX file. {advice}") from error


class _Reader:
    def __init__(self, onnx: Any, path: Path, files: list[Path]) -> None:
        self._onnx, self._path, self._files = onnx, path, files
        self._digest, self._bytes_left = hashlib.sha256(), MAX_BYTES
        self._nodes: list[Node] = []
        self._opset = 0

    def model(self) -> OnnxModel:
        # Unlike onnx.load, this follows no reference to another file.
        proto = self._onnx.ModelProto.FromString(self._read(self._path))
        self._opset = {entry.domain or "ai.onnx": entry.version for entry in proto.opset_import}["ai.onnx"]
        if self._opset < _OLDEST_OPSET:
            raise self._refusal(f"has opset {self._opset}. Export it with opset {_OLDEST_OPSET} or later")
        nodes, arrays = self._nodes_of(proto.graph), self._arrays_of(proto.graph)
        if unknown := [
            f"{node.operator} in the node '{node.name}'"
            for node in self._nodes
            if not is_known(node.operator)
        ]:
            raise self._refusal(f"has operators that Cellwire cannot run: {listing(unknown)}")
        inputs = {value.name: self._axes(value) for value in proto.graph.input if value.name not in arrays}
        outputs = tuple(value.name for value in proto.graph.output)
        if not inputs or not outputs:
            raise self._refusal("needs at least one input and one output")
        # Whole numbers and single ones may decide a shape or a loop, so they are part of the structure.
        weights = {name: array for name, array in arrays.items() if array.dtype == float and array.size > 1}
        constants = {name: array for name, array in arrays.items() if name not in weights}
        shapes = {name: array.shape for name, array in weights.items()}
        return OnnxModel(Graph(self._digest.hexdigest(), nodes, inputs, outputs, constants, shapes), weights)

    def _read(self, path: Path, offset: int = 0, length: int | None = None) -> bytes:
        if path not in self._files:
            self._files.append(path)
        try:
            if not path.is_file():
                raise CellwireError(f"there is no file {path}")
            length = path.stat().st_size - offset if length is None else length
            if not 0 <= length <= self._bytes_left:
                raise self._refusal(
                    f"is larger than {MAX_BYTES / 1e6:g} MB with its weights, which is the limit"
                )
            with path.open("rb") as file:
                file.seek(offset)
                content = file.read(length)
        except OSError as error:
            raise CellwireError(f"cannot read {path}: {error.strerror}") from error
        self._bytes_left -= length
        self._digest.update(content)
        return content

    def _nodes_of(self, graph: Any, is_in_loop: bool = False) -> tuple[Node, ...]:
        nodes = []
        for one in graph.node:
            operator = one.op_type if one.domain in ("", "ai.onnx") else f"{one.domain}.{one.op_type}"
            name, is_loop = one.name or ", ".join(one.output), operator == "Loop"
            if len(self._nodes) >= MAX_NODES:
                raise self._refusal(f"has more than {MAX_NODES:,} nodes, which is the limit")
            if is_loop and is_in_loop:
                raise self._refusal(f"has a loop within a loop, in the node '{name}'")
            given = one.attribute if is_known(operator) else ()
            attributes = {item.name: self._attribute(item, is_in_loop or is_loop) for item in given}
            # Such a softmax spanned all the axes from the stated one on.
            is_old = operator.endswith("Softmax") and self._opset < _ONE_AXIS_SOFTMAX
            if is_old and attributes.get("axis") != -1:
                raise self._refusal(f"has an old {operator} in the node '{name}'. Export it with opset 13")
            nodes.append(Node(name, operator, tuple(one.input), tuple(one.output), attributes))
            self._nodes.append(nodes[-1])
        return tuple(nodes)

    def _attribute(self, item: Any, is_in_loop: bool) -> Any:
        value = self._onnx.helper.get_attribute_value(item)
        if isinstance(value, self._onnx.TensorProto):
            return self._array(value)
        if isinstance(value, self._onnx.GraphProto):
            inputs, outputs = {one.name: () for one in value.input}, tuple(one.name for one in value.output)
            return Graph("", self._nodes_of(value, is_in_loop), inputs, outputs, self._arrays_of(value), {})
        if isinstance(value, list):
            return tuple(one.decode() if isinstance(one, bytes) else one for one in value)
        return value.decode() if isinstance(value, bytes) else value

    def _arrays_of(self, graph: Any) -> dict[str, Any]:
        return {tensor.name: self._array(tensor) for tensor in graph.initializer}

    def _array(self, tensor: Any) -> Any:
        if math.prod(tensor.dims) > MOST_ELEMENTS:
            raise self._refusal(f"has over {MOST_ELEMENTS:,} numbers in '{tensor.name}', which is the limit")
        if tensor.data_location == tensor.EXTERNAL:
            tensor.raw_data = self._external({entry.key: entry.value for entry in tensor.external_data})
            tensor.data_location = tensor.DEFAULT
        array = self._onnx.numpy_helper.to_array(tensor)
        if array.dtype.kind not in "fib":
            raise self._refusal(
                f"holds '{tensor.name}' as {array.dtype}. Export it in float32, and not quantised"
            )
        if array.dtype.kind == "f" and np.isnan(array).any():
            raise self._refusal(f"has NaN in '{tensor.name}', so its training may have diverged")
        return array.astype(float) if array.dtype.kind == "f" else array

    def _external(self, entries: dict[str, str]) -> bytes:
        """PyTorch puts the weights in NAME.onnx.data."""
        path = self._path.parent / entries["location"]
        if not path.resolve().is_relative_to(self._path.parent.resolve()):
            raise self._refusal(
                f"wants its weights from {entries['location']}, which is outside its own folder"
            )
        return self._read(
            path, int(entries.get("offset", 0)), int(entries["length"]) if "length" in entries else None
        )

    def _axes(self, value: Any) -> Axes:
        kind, types = value.type.tensor_type, self._onnx.TensorProto
        if kind.elem_type not in (types.FLOAT, types.DOUBLE, types.FLOAT16) or not kind.HasField("shape"):
            raise self._refusal(f"has the input '{value.name}', which is not an array of floats with a shape")
        return tuple(
            axis.dim_value if axis.dim_value > 0 else axis.dim_param or "open" for axis in kind.shape.dim
        )

    def _refusal(self, reason: str) -> CellwireError:
        return CellwireError(f"{self._path.name} {reason}")
