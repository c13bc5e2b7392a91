"""Writes the samples that Keras exports. Needs tensorflow and tf2onnx.

The weights are random. ``make test`` only reads the files.
"""

from pathlib import Path

import keras
import numpy as np
from keras import layers

FEATURES, HIDDEN, ROWS = 3, 5, 8


def stack(shape, *parts):
    return keras.Sequential([keras.Input(shape, name="x"), *parts, layers.Dense(1, "sigmoid")])


def carried(kind, states):
    inputs = [keras.Input((1, FEATURES), name="x"), *(keras.Input((HIDDEN,), name=name) for name in states)]
    last, *after = kind(HIDDEN, return_state=True)(inputs[0], initial_state=inputs[1:])
    return keras.Model(inputs, [layers.Dense(1)(last), *after])


def networks():
    window = (ROWS, FEATURES)
    scaled = layers.Rescaling([1.0, 2.0, 3.0], [0.1, 0.2, 0.3])
    dense = [layers.Dense(6, activation) for activation in ("relu", "softplus", "selu", "swish")]
    yield (
        "dense",
        stack((FEATURES,), scaled, *dense, layers.BatchNormalization(), layers.LayerNormalization()),
    )
    convolved = [
        layers.Conv1D(4, 3, padding="causal", dilation_rate=2, activation="relu"),
        layers.MaxPooling1D(),
    ]
    convolved += [layers.Conv1D(4, 3, padding="same"), layers.AveragePooling1D(3, 2, padding="same")]
    yield "conv", stack(window, *convolved, layers.GlobalAveragePooling1D())
    yield "lstm_window", stack(window, layers.LSTM(HIDDEN, return_sequences=True), layers.LSTM(HIDDEN))
    yield "gru_window", stack(window, layers.Bidirectional(layers.GRU(HIDDEN)), layers.Dropout(0.1))
    yield (
        "conv_lstm",
        stack(window, layers.Conv1D(4, 3), layers.LSTM(HIDDEN, return_sequences=True), layers.Flatten()),
    )
    yield "lstm_carried", carried(layers.LSTM, ["h0", "c0"])
    yield "gru_carried", carried(layers.GRU, ["h0"])


if __name__ == "__main__":
    keras.utils.set_random_seed(0)
    for name, network in networks():
        examples = [np.zeros((1, *port.shape[1:]), "float32") for port in network.inputs]
        network(examples if len(examples) > 1 else examples[0])
        network.export(Path(__file__).with_name(f"keras_{name}.onnx"), format="onnx")
