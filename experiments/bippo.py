"""BI-PPO on Hopper and HalfCheetah: with clean sensors beside the paper, and with loss beside its baselines.

BIPPO_STEPS sets every run's length; the paper's is 2000000.
"""

import os
import statistics
from typing import Iterator

from harness import MODELS, Run, spread, table, trained

SEEDS = range(1, 4)
EPISODES = 10
STEPS = {"hopper": 300_000, "half-cheetah": 400_000}
# Table 1(a) of "Robust Reinforcement Learning in POMDPs with Incomplete and Noisy Observations":
# the best episode within two million steps, as the mean of three seeds, of BI-PPO and of PPO.
PAPER = {"hopper": (3828, 3622), "half-cheetah": (4156, 1549)}
LEARNERS = {
    "BI-PPO": ("algorithm=bi-ppo",),
    "Plain prediction": ("algorithm=bi-ppo", "bi_ppo.plain=true"),
    "Hold-last": ("algorithm=ppo", "belief=hold"),
}


def steps(robot: str) -> int:
    return int(os.environ.get("BIPPO_STEPS", STEPS[robot]))


def runs(robot: str, learner: str, loss: float) -> list[Run]:
    model = MODELS / f"{robot.replace('-', '_')}.xml"
    sets = (f"mujoco.model={model}", f"steps={steps(robot)}", f"sensors.loss={loss}", *LEARNERS[learner])
    return trained(f"mujoco/{robot}", *sets, seeds=SEEDS)


def lossy() -> Iterator[list[object]]:
    for robot in STEPS:
        for learner in LEARNERS:
            done = runs(robot, learner, 0.3)
            yield [robot, steps(robot), learner, spread(r.score(EPISODES) for r in done),
                   spread(r.train()["return_mean"] for r in done), spread(r.train()["return_best"] for r in done),
                   f"{statistics.median(r.train()['cpu_seconds'] for r in done):.0f}"]


def clean() -> Iterator[list[object]]:
    for robot in STEPS:
        done = runs(robot, "BI-PPO", 0)
        yield [robot, steps(robot), spread(r.score(EPISODES) for r in done),
               f"{statistics.mean(r.train()['return_best'] for r in done):.0f}", *PAPER[robot]]


if __name__ == "__main__":
    table("With 30% of values lost",
          ["Robot", "Steps", "Belief", "Final policy", "Last 100 in training", "Best episode", "CPU seconds"], lossy())
    table("With clean sensors",
          ["Robot", "Steps", "Final policy", "Best episode, mean of seeds", "Paper's BI-PPO", "Paper's PPO"], clean())
