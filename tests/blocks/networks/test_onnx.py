"""Real exports from PyTorch and Keras, against onnxruntime. The scripts in exports/ made them."""

import shutil
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper, parser

from cellwire.runner import CellwireError, Diagram, Export, Simulation

EXPORTS = Path(__file__).with_name("exports")
SAMPLES = sorted(file.stem for file in EXPORTS.glob("*.onnx"))
FEATURES = ["current", "voltage", "temperature"]
KERAS_CARRY = {
    "keras_lstm_carried": ["Identity_1 -> h0", "Identity_2 -> c0"],
    "keras_gru_carried": ["Identity_1 -> h0"],
}
X = np.random.default_rng(0).normal(0, 1, (24, 3)).astype("float32")
DATA = {"time": np.arange(24.0), **dict(zip(FEATURES, X.T, strict=True))}


def diagram_of(file, output="y", inputs=FEATURES, **options):
    diagram = Diagram(inputs=inputs).add("net", "onnx", file=str(file), inputs=inputs, **options)
    return diagram.connect(*(f"{name} -> net.{name}" for name in inputs)).output(y=f"net.{output}")


def of_sample(name, **options):
    output = "Identity" if name.startswith("keras") else "y"
    return diagram_of(EXPORTS / f"{name}.onnx", output, carry=KERAS_CARRY.get(name), **options)


def by_onnxruntime(name, samples=X):
    """The first output at each sample. A window starts full of the first sample, and a state at 0."""
    session = onnxruntime.InferenceSession(EXPORTS / f"{name}.onnx")
    first, *others = (
        [size if isinstance(size, int) else 1 for size in port.shape] for port in session.get_inputs()
    )
    state, found = [np.zeros(shape, "float32") for shape in others], []
    for number in range(len(samples)):
        rows = samples[np.arange(number + 1 - np.prod(first) // 3, number + 1).clip(0)]
        given = [(rows if first[-1] == 3 else rows.T).reshape(first), *state]
        output, *state = session.run(
            None, {p.name: x for p, x in zip(session.get_inputs(), given, strict=True)}
        )
        found.append(output.ravel())
    return np.array(found).squeeze()


def model_file(folder, text, opset=20):
    model = parser.parse_model(f'<ir_version: 9, opset_import: ["": {opset}, "mine": 1]> net {text}')
    onnx.save(model, path := folder / "net.onnx")
    return path


def test_the_samples_are_there():
    assert len(SAMPLES) == 23


@pytest.mark.parametrize("name", SAMPLES)
def test_an_export_runs_as_in_onnxruntime(name):
    expected = by_onnxruntime(name)
    assert np.ptp(expected, axis=0).min() > 1e-4
    np.testing.assert_allclose(Simulation(of_sample(name)).run(DATA)["y"], expected, atol=1e-5, rtol=0)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("name", ["torch_script_conv", "torch_dynamo_lstm_carried", "keras_gru_window"])
def test_the_exported_c_follows_the_simulation(name):
    assert Export(of_sample(name), precision="single").verify(DATA).passed


@pytest.mark.parametrize("name", ["torch_dynamo_gru_carried", "torch_script_lstm_window"])
def test_a_missing_reading_or_a_repeated_time_leaves_the_memory_as_it_is(name):
    data = {key: np.insert(values, [5, 9], values[[4, 8]]).astype(float) for key, values in DATA.items()}
    data["time"][10], data["voltage"][10] = 8.5, np.nan
    found = Simulation(of_sample(name)).run(data)["y"]
    assert found[5] == found[4] and np.isnan(found[10])
    np.testing.assert_allclose(np.delete(found, [5, 10]), by_onnxruntime(name), atol=1e-5)


def test_with_an_interval_a_slow_sample_is_repeated():
    name = "torch_dynamo_lstm_carried"
    found = Simulation(of_sample(name, interval=0.5)).run(DATA)["y"]
    np.testing.assert_allclose(found, by_onnxruntime(name, np.repeat(X, 2, axis=0)[1:])[::2], atol=1e-5)


@pytest.mark.parametrize("carried", [False, True])
def test_a_filter_differentiates_a_network_in_its_model(tmp_path, write, carried):
    """The network is an OCV of 3 + tanh(SOC), or that plus a tenth of its last output."""
    memory = ", float[1] h0) => (float[1] y, float[1] hn" if carried else ") => (float[1] y"
    ending = "past = Mul(h0, tenth) y = Add(ocv, past) hn = Identity(y)" if carried else "y = Identity(ocv)"
    nodes = f"<float three = {{3}}, float tenth = {{0.1}}> {{ t = Tanh(soc) ocv = Add(t, three) {ending} }}"
    model_file(tmp_path, f"(float[1] soc{memory}) {nodes}")
    write(
        "model.yaml",
        """
        inputs: [current]
        blocks: {counter: {type: coulomb_counter, capacity: 2, soc0: 0.5}, net: {type: onnx, file: net.onnx}}
        wires: [current -> counter.current, counter.soc -> net.soc]
        outputs: {voltage: net.y, soc: counter.soc}
        """,
    )
    diagram = write(
        "top.yaml",
        """
        inputs: [current, voltage]
        blocks: {ekf: {type: ekf, model: model, measurement_noise: 0.1, initial_std: {counter.soc: 0.2}}}
        wires: [inputs -> ekf]
        outputs: {soc: ekf.soc}
        """,
    )
    slope = 1 - np.tanh(0.5) ** 2
    gain = 0.2**2 * slope / (slope**2 * 0.2**2 + 0.1**2)
    found = Simulation(diagram).step(0, current=0, voltage=3.6)["soc"]
    assert found == pytest.approx(0.5 + gain * (0.6 - np.tanh(0.5)), rel=1e-9)


def test_without_named_features_the_ports_are_the_files(tmp_path):
    nodes = '{ "23" = Sub("input.1", b) total = ReduceSum <keepdims = 0> ("23") }'
    file = model_file(
        tmp_path, f'(float[n, 2] "input.1", float[1] b) => (float[n, 2] "23", float total) {nodes}'
    )
    diagram = Diagram(inputs={"a": {"size": 2}, "b": {}}).add("net", "onnx", file=str(file))
    diagram.connect("a -> net.input_1", "b -> net.b").output(each="net.output_23", total="net.total")
    found = Simulation(diagram).step(0, a=[5, 7], b=1)
    assert (list(found["each"]), found["total"]) == ([4, 6], 10)


SUMMING = "(float[batch, steps, 3] x) => (float y) { y = ReduceSum <keepdims = 0> (x) }"


def test_an_open_length_is_the_stated_window(tmp_path):
    found = Simulation(diagram_of(model_file(tmp_path, SUMMING), window=4)).run(DATA)["y"]
    np.testing.assert_allclose(found[3:], np.convolve(X.astype(float).sum(axis=1), np.ones(4), "valid"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("(float[1, 3] x) => (float y) { [mixer] y = Det(x) }", {}, "cannot run: Det in the node 'mixer'"),
        ("(float[1, 3] x) => (float y) { y = mine.Relu(x) }", {}, "mine.Relu in the node 'y'"),
        ("(float[1, 3] x) => (float y) { [r] y = Relu <slope = 2> (x) }", {}, "'r' .Relu.*attribute 'slope'"),
        ("(float[1, 3] x) => (float y) { [m] y = MatMul(x, x) }", {}, "node 'm' .MatMul. cannot run"),
        ("(float[1, 4] x) => (float y) { y = Relu(x) }", {}, r"inputs names 3, but .* \[1, 4\]"),
        ("(float[1, 3, 3] x) => (float y) { y = Relu(x) }", {}, "time_axis says which"),
        ("(float[1, 5, 3] x) => (float y) { y = Relu(x) }", {"window": 4}, "window is 4, but"),
        (SUMMING, {}, "Say with window how many"),
        ("(float[3] x, float[2] s) => (float y, float t) { y = Relu(x) t = Relu(s) }", {}, "under carry"),
        ("(float[3] x, float[2] s) => (float y) { y = Relu(x) }", {"carry": "y -> s"}, "cannot feed s"),
        ("(float[3] x) => (float y) { y = Relu(x) }", {"interval": 1}, "is for a network with a window"),
        (
            "(float[3] x) => (float y) <int64[2] s = {999999, 999999}> { y = ConstantOfShape(s) }",
            {},
            "over the limit",
        ),
        (
            """(float[3] x) => (float y) <int64 n = {999999999}>
            { y = Loop(n, , x) <body = b (int64 i, bool c, float a) => (bool c, float z) {z = Relu(a)}> }""",
            {},
            "more than 10,000 turns",
        ),
    ],
)
def test_what_cannot_run_is_refused_with_its_cause(tmp_path, text, options, message):
    with pytest.raises(CellwireError, match=message):
        Simulation(diagram_of(model_file(tmp_path, text), **options))


def test_a_file_that_is_missing_damaged_or_too_large(tmp_path):
    def refusal():
        with pytest.raises(CellwireError) as caught:
            Simulation(diagram_of(file))
        return str(caught.value)

    file = tmp_path / "net.onnx"
    assert "there is no file" in refusal()
    for content in (b"", b"PK\x03\x04 a checkpoint", (EXPORTS / "keras_conv.onnx").read_bytes()[:900]):
        file.write_bytes(content)
        assert "is not an ONNX file" in refusal()
    with file.open("wb") as large:
        large.truncate(32_000_001)
    assert "larger than 32 MB" in refusal()


def test_weights_may_be_beside_the_file_and_nowhere_else(tmp_path):
    name, file = "torch_dynamo_dense", tmp_path / "nets/net.onnx"
    file.parent.mkdir()
    model = onnx.load(EXPORTS / f"{name}.onnx")
    for tensor in model.graph.initializer:
        tensor.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(tensor), tensor.name))
    onnx.save(model, file, save_as_external_data=True, location="net.onnx.data", size_threshold=0)
    simulation = Simulation(diagram_of(file))
    np.testing.assert_allclose(simulation.run(DATA)["y"], by_onnxruntime(name), atol=1e-5)
    assert file.with_name("net.onnx.data") in simulation.built.files

    moved = file.with_name("net.onnx.data").rename(tmp_path / "net.onnx.data")
    for location in ("../net.onnx.data", str(moved)):
        for entry in (entry for tensor in model.graph.initializer for entry in tensor.external_data):
            entry.value = location if entry.key == "location" else entry.value
        file.write_bytes(model.SerializeToString())
        with pytest.raises(CellwireError, match="outside its own folder"):
            Simulation(diagram_of(file))
