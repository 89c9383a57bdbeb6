"""SM-UCRL and SL-UCRL beside their baselines. The learners are in cmd/surefoot/internal/ucrl."""

import json
import statistics
import subprocess
from typing import Iterator

from harness import ROOT, Json, spread, table

LEARNERS = {
    "random": "Random",
    "sm-ucrl": "SM-UCRL",
    "q-learning": "Q-learning",
    "ucrl2": "UCRL2",
    "narrow ucrl2": "UCRL2, radii × 0.1",
    "true belief": "A belief in the true model",
}


def fit_rows(fits: tuple[Json, ...]) -> Iterator[list[object]]:
    for estimate in ("Spectral", "Refined"):
        error = statistics.median(max(fit[estimate].values()) for fit in fits)
        rewards = spread((fit[estimate + "Reward"] for fit in fits), 3)
        yield [fits[0]["Steps"], estimate, f"{error:.3f}", rewards]


def regret_row(worlds: tuple[Json, ...]) -> list[object]:
    row = [worlds[0]["Readings"], worlds[0]["Width"]]
    row += [f"{statistics.median(world[name] for world in worlds):.0f}" for name in ("QLearning", "UCRL2")]
    for name in ("Spectral", "Counts"):
        row.append(spread((world[name]["Regret"] / world["UCRL2"] for world in worlds), 2))
        row.append(spread(world[name]["Groups"] for world in worlds))
        row.append(sum(world[name]["Wrong"] > 0 for world in worlds))
    return row


def main() -> None:
    seeds = json.loads(subprocess.check_output(["go", "run", "./cmd/surefoot/internal/ucrl"], cwd=ROOT))
    rewards = ([title, spread((seed["Rewards"][name] for seed in seeds), 3)] for name, title in LEARNERS.items())
    table("A hidden mode", ["Learner", "Mean reward"], rewards)
    table(
        "Estimates from random steps",
        ["Steps", "Estimate", "Error", "A belief's mean reward"],
        (row for fits in zip(*(seed["Fits"] for seed in seeds)) for row in fit_rows(fits)))
    grouped = ["Ratio", "Groups", "Worlds with a wrong merge"]
    table(
        "Many readings for each state",
        ["Readings", "Radii", "Q-learning", "UCRL2", *(f"{n}: {g}" for n in ("Spectral", "Counts") for g in grouped)],
        map(regret_row, zip(*(seed["Regrets"] for seed in seeds))))


if __name__ == "__main__":
    main()
