"""Writes the samples that PyTorch exports, with both of its exporters. Needs torch, onnx and onnxscript.

The weights are random. ``make test`` only reads the files.
"""

from pathlib import Path

import onnx
import torch
from torch import nn

FEATURES, HIDDEN, ROWS = 3, 5, 8


class OverWindow(nn.Module):
    def __init__(self, kind, **options):
        super().__init__()
        self.cells = kind(FEATURES, HIDDEN, batch_first=True, **options)
        self.head = nn.Linear(HIDDEN * (1 + self.cells.bidirectional), 1)
        self.register_buffer("mean", torch.tensor([0.1, 0.2, 0.3]))

    def forward(self, x):
        return torch.sigmoid(self.head(self.cells((x - self.mean) / 1.5)[0][:, -1]))


class Carried(nn.Module):
    def __init__(self, cells):
        super().__init__()
        self.cells, self.head = cells, nn.Linear(HIDDEN, 1)

    def forward(self, x, *state):
        found = self.cells(x, state if len(state) > 1 else state[0])
        after = found[1] if isinstance(self.cells, nn.RNNBase) else found
        after = after if isinstance(after, tuple) else (after,)
        return self.head(found[0] if isinstance(self.cells, nn.RNNBase) else after[0]).clamp(-1, 1), *after


class Temporal(nn.Module):
    """A causal, dilated convolution with a skip connection, on rows of time."""

    def __init__(self):
        super().__init__()
        self.first, self.skip = nn.Conv1d(FEATURES, 4, 3, dilation=2), nn.Conv1d(FEATURES, 4, 1)
        self.head = nn.Linear(8, 2)

    def forward(self, x):
        x = x.transpose(1, 2)
        x = nn.functional.silu(self.first(nn.functional.pad(x, (4, 0)))) + self.skip(x)
        return self.head(torch.cat([x.mean(2), x.amax(2)], 1))


def networks():
    window, sample = torch.randn(1, ROWS, FEATURES), torch.randn(1, 1, FEATURES)
    dense = [nn.Linear(FEATURES, 6), nn.BatchNorm1d(6), nn.ReLU(), nn.Dropout(), nn.Linear(6, 6), nn.GELU()]
    dense += [nn.LayerNorm(6), nn.Linear(6, 6), nn.LeakyReLU(), nn.Linear(6, 6), nn.ELU(), nn.PReLU()]
    dense += [nn.Linear(6, 2), nn.Softplus(), nn.Softmax(1)]
    yield "dense", nn.Sequential(*dense), {"x": sample[0]}
    layers = [nn.Conv1d(FEATURES, 4, 3, padding=1), nn.BatchNorm1d(4), nn.ReLU(), nn.MaxPool1d(2)]
    layers += [nn.Conv1d(4, 4, 2, stride=2, groups=2), nn.Tanh(), nn.AvgPool1d(2, 1, 1)]
    layers += [nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(4, 1)]
    yield "conv", nn.Sequential(*layers), {"x": window.transpose(1, 2)}
    yield "temporal", Temporal(), {"x": window}
    yield "lstm_window", OverWindow(nn.LSTM, num_layers=2), {"x": window}
    yield "gru_window", OverWindow(nn.GRU, bidirectional=True), {"x": window}
    two, one = torch.zeros(2, 1, HIDDEN), torch.zeros(1, HIDDEN)
    yield "lstm_carried", Carried(nn.LSTM(FEATURES, HIDDEN, 2)), {"x": sample, "h0": two, "c0": two + 0}
    yield "gru_carried", Carried(nn.GRU(FEATURES, HIDDEN, 2)), {"x": sample, "h0": two}
    yield "lstm_cell", Carried(nn.LSTMCell(FEATURES, HIDDEN)), {"x": sample[0], "h0": one, "c0": one + 0}


def main():
    torch.manual_seed(0)
    for name, network, inputs in networks():
        for layer in network.modules():
            if isinstance(layer, nn.BatchNorm1d):
                layer.running_mean.normal_(), layer.running_var.uniform_(0.5, 2)
        outputs = ["y", *(state.replace("0", "n") for state in list(inputs)[1:])]
        for exporter in ("dynamo", "script"):
            path = Path(__file__).with_name(f"torch_{exporter}_{name}.onnx")
            is_open = exporter == "script" and len(inputs) == 1  # As many tutorials do.
            torch.onnx.export(
                network.eval(),
                tuple(inputs.values()),
                path,
                input_names=list(inputs),
                output_names=outputs,
                dynamo=exporter == "dynamo",
                dynamic_axes={"x": {0: "batch"}} if is_open else None,
                external_data=False,
            )
            model = onnx.load(path)
            for node in model.graph.node:  # These hold the paths of the machine that exported it.
                del node.metadata_props[:]
            onnx.save(model, path)


if __name__ == "__main__":
    main()
