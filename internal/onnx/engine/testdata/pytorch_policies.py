"""Export small policies into a folder, each beside a batch and PyTorch's answer to it."""
import json
import sys
from pathlib import Path
from typing import Any, Callable

import torch
from torch import nn


def export(path: Path, opset: int, layer: Any, call: Callable[..., Any]) -> None:
    policy = nn.Module()
    policy.layer = layer
    policy.forward = lambda x: call(layer, x)
    policy.eval()
    torch.onnx.export(policy, torch.randn(2, 6, 8), str(path), opset_version=opset,
                      input_names=["x"], dynamic_axes={"x": {0: "batch"}})
    x = torch.randn(3, 6, 8)
    y = policy(x)
    case = {"X": x.flatten().tolist(), "Y": y.flatten().tolist(), "Shape": list(y.shape)}
    Path(f"{path}.json").write_text(json.dumps(case))


def plain(layer: Any, x: Any) -> Any:
    return layer(x)


def sequence(layer: Any, x: Any) -> Any:
    return layer(x)[0]


def resumed(layer: Any, x: Any) -> Any:
    return layer(x, layer(x)[1])[0]


def main() -> None:
    torch.manual_seed(0)
    policies: dict[str, tuple[Any, Callable[..., Any]]] = {
        "rnn": (nn.RNN(8, 5, nonlinearity="relu", batch_first=True), sequence),
        "gru": (nn.GRU(8, 20, 2, batch_first=True, bidirectional=True), resumed),
        "lstm": (nn.LSTM(8, 20, batch_first=True), sequence),
        "deep-lstm": (nn.LSTM(8, 7, 3, batch_first=True, bidirectional=True), resumed),
        "attention": (nn.MultiheadAttention(8, 2, batch_first=True), lambda f, x: f(x, x, x)[0]),
        "transformer": (nn.TransformerEncoderLayer(8, 2, 16, batch_first=True), plain),
        "einsum": (nn.Linear(8, 8), lambda f, x: torch.einsum("bqd,bkd->bqk", f(x), x).log_softmax(1)),
        "conv": (nn.Sequential(nn.Conv1d(6, 4, 3, padding=2, dilation=2, groups=2), nn.ELU(), nn.BatchNorm1d(4),
                               nn.MaxPool1d(2, 1), nn.InstanceNorm1d(4, affine=True), nn.Conv1d(4, 3, 2, 2),
                               nn.AvgPool1d(2), nn.Flatten()), plain),
        "layer-norm": (nn.Sequential(nn.Linear(8, 9), nn.LayerNorm(9), nn.Softmax(-1)), plain),
    }
    for name, (layer, call) in policies.items():
        for opset in (12 if name == "einsum" else 11, 14, 17):
            export(Path(sys.argv[1], f"{name}-{opset}.onnx"), opset, layer, call)


if __name__ == "__main__":
    main()
