"""Catastrophes in training with fear, with a plain penalty of the same size, and with neither; and the alarm."""

import csv
from typing import Iterator

from harness import Run, spread, table, trained

SETUPS = {
    "Adventure Seeker, DQN": ("adventure-seeker",),
    "Edge, PPO": ("edge",),
    "Edge, SAC": ("edge", "algorithm=sac", "steps=30000", "envs=1"),
}
SHAPINGS = {"none": ("fear.factor=0",), "plain penalty": ("fear.radius=0",), "fear": ()}


def late_catastrophes(run: Run) -> int:
    """Return those of the second half, when the task has been learned."""
    with (run.folder / "progress.csv").open() as file:
        counts = [int(row["catastrophes"]) for row in csv.DictReader(file)]
    return counts[-1] - counts[len(counts) // 2]


def comparison() -> Iterator[list[object]]:
    for name, setup in SETUPS.items():
        for shaping, sets in SHAPINGS.items():
            runs = trained(*setup, *sets)
            yield [
                name, runs[0].train()["steps"], shaping, spread(r.train()["catastrophes"] for r in runs),
                spread(map(late_catastrophes, runs)), spread((r.score() for r in runs), 1),
                spread((r.train()["return_mean"] for r in runs), 1),
            ]


def alarm(name: str, runs: list[Run]) -> list[object]:
    alarms = [r.train()["alarm"] for r in runs if "alarm" in r.train()]
    return [
        name, spread(a["catastrophes"] for a in alarms), spread(100 * a["recall"] for a in alarms),
        spread(a["safe_episodes"] for a in alarms), spread(100 * a["false_alarms"] for a in alarms),
        spread((a["lead_seconds"] for a in alarms), 2),
    ]


table(
    "Fear", ["Task", "Steps", "Shaping", "Catastrophes", "In the second half", "Return", "Return in training"],
    comparison(),
)
table(
    "The alarm", ["Task", "Catastrophes", "Recall, %", "Safe episodes", "False alarms, %", "Lead, s"],
    (alarm(name, trained(*setup))
     for name, setup in (SETUPS | {"Cart-pole, PPO": ("cartpole", "steps=1000000")}).items()),
)
