"""PyTorch's side of BenchmarkUpdate. Its arguments are a case, and the number of updates in a turn.

Each line on standard input asks for a turn, and is answered with its CPU seconds as a little-endian double.
The answer is zero if PyTorch has only the reference BLAS, which would be no fair peer.
"""

import struct
import sys
import time
from pathlib import Path
from typing import Callable

import torch
from torch import nn

Case = tuple[nn.Module, Callable[[], torch.Tensor]]


def mlp(activation: Callable[[], nn.Module]) -> Case:
    net = nn.Sequential(nn.Linear(17, 64), activation(), nn.Linear(64, 64), activation(), nn.Linear(64, 6))
    x, y = torch.randn(256, 17), torch.randn(256, 6)
    return net, lambda: nn.functional.mse_loss(net(x), y)


def gru() -> Case:
    cell, head = nn.GRU(17, 128), nn.Linear(128, 6)
    x, y = torch.randn(32, 64, 17), torch.randn(32, 64, 6)
    return nn.ModuleList([cell, head]), lambda: nn.functional.mse_loss(head(cell(x)[0]), y)


CASES: dict[str, Callable[[], Case]] = {
    "mlp-tanh": lambda: mlp(nn.Tanh),
    "mlp-relu": lambda: mlp(nn.ReLU),
    "gru": gru,
}


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(1)
    net, loss = CASES[sys.argv[1]]()
    adam = torch.optim.Adam(net.parameters(), lr=1e-3)
    fair = "/blas/libblas.so" not in Path("/proc/self/maps").read_text()
    while sys.stdin.readline():
        start = time.thread_time()
        for _ in range(int(sys.argv[2])):
            adam.zero_grad(set_to_none=True)
            torch.autograd.backward(loss())
            adam.step()
        sys.stdout.buffer.write(struct.pack("<d", time.thread_time() - start if fair else 0))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
