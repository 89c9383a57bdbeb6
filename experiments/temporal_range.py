"""The Temporal Range of four memories, beside its paper's."""

import statistics
from typing import Iterator

from harness import interval, table, trained

KINDS = ("gru", "lstm", "lem", "linoss")
# Copy-k for the return alone, without the pressure against other lags that its task file has.
COPY = ("memory/copy", "steps=500000", "envs=16", "memory.size=32", "ppo.batch=256", "ppo.epochs=2",
        "ppo.learning_rate=0.01", "ppo.entropy=0.02", "ppo.weight_decay=0")
# Each task has the ranges of KINDS in table 2 of
# "Quantifying Memory Use in Reinforcement Learning with Temporal Range".
TASKS = {
    "Copy, k = 1": ((*COPY, "params=[{name: lag, value: 1}]"), (8.4, 12.3, 10.6, 11.1)),
    "Copy, k = 3": ((*COPY, "params=[{name: lag, value: 3}]"), (7.9, 17.3, 12.1, 13.3)),
    "Copy, k = 10": ((*COPY, "params=[{name: lag, value: 10}]"), (12.2, 15.9, 16.6, 16.7)),
    "RepeatFirst": (("memory/repeat-first",), (3.7, 12.5, 17.8, 21.2)),
    "Noisy cart-pole": (("memory/cartpole-positions", "steps=1000000"), (9.8, 15.3, 12.3, 14.2)),
}


def rows() -> Iterator[list[object]]:
    for name, (setup, published) in TASKS.items():
        for kind, theirs in zip(KINDS, published):
            runs = trained(*setup, f"memory.kind={kind}", window="off")
            ranges = [r.ask("range") for r in runs]
            yield [name, f"`{kind}`", f"{statistics.mean(r.score(200) for r in runs):.2f}",
                   interval((r["temporal_range"] for r in ranges), 1), theirs,
                   interval((r["mean_lag"] for r in ranges), 1)]


table("Temporal Range", ["Task", "Memory", "Return", "`temporal_range`", "Published", "`mean_lag`"], rows())
