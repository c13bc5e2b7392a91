import shutil
import subprocess

import jax
import numpy as np
import pytest

from cellwire.blocks.core.block import BLOCK_TYPES, Block
from cellwire.blocks.core.declarations import Input, Output
from cellwire.runner import Diagram
from cellwire.runner.export import Export
from cellwire.runner.export.verification import replay

STRICT = [
    "-std=c99",
    "-pedantic",
    "-Wall",
    "-Wextra",
    "-Wshadow",
    "-Wdouble-promotion",
    "-Wfloat-conversion",
    "-Werror",
]
SANITIZED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


@pytest.fixture(autouse=True)
def forget_test_blocks():
    before = dict(BLOCK_TYPES)
    yield
    BLOCK_TYPES.clear()
    BLOCK_TYPES.update(before)


@pytest.fixture
def compiled(tmp_path):
    """An export's example, built with every warning as an error, and by default under the sanitizers."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def build(export, flags=SANITIZED):
        folder = tmp_path / f"{export.prefix}_{export.precision}"
        sources = [path for path in export.write_c(folder) if path.suffix == ".c"]
        command = ["cc", *STRICT, *flags, *sources, "-lm", "-o", folder / "replay"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return folder / "replay"

    return build


@pytest.fixture
def one_block():
    """A diagram that is one block of this class, with all its ports."""

    def make(kind, title="", **given):
        block = kind(**given)
        inputs = {name: {"size": port.size} for name, port in block.input_ports().items()}
        diagram = Diagram(title, inputs=inputs)
        diagram.data["blocks"] = {"mine": {"type": kind.type_name, **given}}
        diagram.data["wires"] = [f"{name} -> mine.{name}" for name in inputs]
        diagram.data["outputs"] = {name: f"mine.{name}" for name in block.output_ports()}
        return diagram

    return make


@pytest.fixture
def agrees_with_jax(compiled, one_block):
    """Export functions of a vector as a user's block, and compare the C code with JAX on each row."""

    def check(functions, rows, precision="double", tolerance=1e-12):
        def evaluate(x):
            results = {name: jax.tree.leaves(function(x)) for name, function in functions.items()}
            return {
                name: jax.numpy.concatenate([jax.numpy.ravel(part).astype(float) for part in parts])
                for name, parts in results.items()
            }

        options = {"xla_backend_optimization_level": 0}
        reference = jax.jit(evaluate).lower(rows[0]).compile(options)
        expected = [reference(row) for row in rows]

        class Probe(Block):
            x = Input(size=rows.shape[1])

            def output_ports(self):
                return {
                    name: Output(size=value.size, may_be_missing=True) for name, value in expected[0].items()
                }

            def step(self, state, dt, inputs):
                # An infinite output would be a fault.
                return state, {
                    name: jax.numpy.clip(value, -1e30, 1e30) for name, value in evaluate(inputs["x"]).items()
                }

        export = Export(one_block(Probe), precision=precision)
        columns = {f"x[{i}]": column for i, column in enumerate(rows.T)}
        found = replay(compiled(export), {"time": np.arange(len(rows)), **columns})
        for name in functions:
            headers = [header for header in found.columns if header.partition("[")[0] == name]
            wanted = np.clip([row[name] for row in expected], -1e30, 1e30)
            np.testing.assert_allclose(found[headers].to_numpy(), wanted, tolerance, tolerance, err_msg=name)
        return export

    return check
