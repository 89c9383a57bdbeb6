"""Every memory under SAC on noisy DeepMind Control tasks, as a share of the noise-free score.

DMC_STEPS sets every run's length. Each action is held for four of the tasks' steps, so the
paper's million is 250000.
"""

import os
import statistics
from typing import Iterator

from harness import MODELS, Run, interval, table, trained

EPISODES = 50
STEPS = int(os.environ.get("DMC_STEPS", 80_000))
TASKS = {"cheetah-run": "cheetah.xml", "reacher-easy": "reacher.xml", "point-mass-easy": "point_mass.xml"}
KINDS = ("none", "kf", "kf-u", "vssm", "gru", "lstm", "lem", "linoss", "mamba", "transformer")
HELD_ACTIONS = ("mujoco.frame_skip=4", "max_steps=250", "discount=0.98")
NOISE_FREE = ("memory.kind=none", "sensors.noise=0", "inputs.last_action=false")


def runs(task: str, *sets: str) -> list[Run]:
    model = f"mujoco.model={MODELS / 'dmc' / TASKS[task]}"
    return trained(f"dmc/{task}", model, f"steps={STEPS}", "processes=1", *HELD_ACTIONS, *sets, window="off")


def rows() -> Iterator[list[object]]:
    clean = {task: [r.score(EPISODES) for r in runs(task, *NOISE_FREE)] for task in TASKS}
    yield ["Noise-free return, of 250", *(interval(clean[task]) for task in TASKS), ""]
    for kind in KINDS:
        noisy = {task: runs(task, f"memory.kind={kind}") for task in TASKS}
        shares = [[r.score(EPISODES) / statistics.mean(clean[task]) for r in noisy[task]] for task in TASKS]
        overall = interval(map(statistics.mean, zip(*shares)), 2)
        yield [f"`{kind}`", *(interval(seeds, 2) for seeds in shares), overall]


if __name__ == "__main__":
    table("Noisy DeepMind Control", ["Memory", *TASKS, "Mean"], rows())
