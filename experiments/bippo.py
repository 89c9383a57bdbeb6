"""BI-PPO beside both its baselines on Hopper and HalfCheetah, under its paper's noise and loss.

BIPPO_STEPS sets every run's length; the paper's is 2000000.
"""

import os
import statistics
from typing import Iterator

from harness import MODELS, interval, spread, table, trained

EPISODES = 20
STEPS = int(os.environ.get("BIPPO_STEPS", 1_000_000))
ROBOTS = ("hopper", "half-cheetah")
# The hardest setting of "Robust Reinforcement Learning in POMDPs with Incomplete and Noisy
# Observations": a noise factor of 1, and a missing ratio of 0.3, which is 1 - (1 - 0.163)².
SENSORS = ("sensors.noise=0.01", "sensors.loss=0.163", "sensors.state_loss=0.163")
LEARNERS = {
    "BI-PPO": ("algorithm=bi-ppo", "inputs.std=true"),
    "Plain prediction": ("algorithm=bi-ppo", "bi_ppo.plain=true"),
    "Hold-last": ("algorithm=ppo", "belief=hold"),
}


def rows() -> Iterator[list[object]]:
    for robot in ROBOTS:
        model = MODELS / f"{robot.replace('-', '_')}.xml"
        for learner, sets in LEARNERS.items():
            runs = trained(f"mujoco/{robot}", f"mujoco.model={model}", f"steps={STEPS}", "processes=1", *SENSORS, *sets)
            scores = [r.score(EPISODES) for r in runs]
            yield [robot, learner, interval(scores), spread(scores), interval(r.train()["return_mean"] for r in runs),
                   f"{statistics.median(r.train()['cpu_seconds'] for r in runs):.0f}"]


if __name__ == "__main__":
    header = ["Robot", "Belief", "Final policy, mean", "Median (least to greatest)", "In training, mean", "CPU seconds"]
    table(f"Under the paper's noise and loss, for {STEPS} steps", header, rows())
