"""Tuning MuJoCo Playground's Go1 policy for lost readings, and its falls before and after."""

import os
from pathlib import Path
from typing import Iterator

from harness import MODELS, Run, table, trained
from network import FOLDER, POLICY, rehearse, robot_file

EPISODES = 100
CONDITIONS = {"50% lost": "sensors.loss=0.5", "None lost": "sensors.loss=0"}


def rehearsed(robot: Path, policy: Path) -> Iterator[object]:
    os.environ["SUREFOOT_POLICY_MODEL"] = str(policy)
    for fault in CONDITIONS.values():
        report = rehearse(robot, f"--episodes={EPISODES}", "--seconds=20", "--seed=5000", f"--set={fault}")
        yield report["falls"]
        yield f"{report['tracking']['speed']:.2f}"


def row(robot: Path, run: Run) -> list[object]:
    return [f"Tuned, seed {run.seed}", f"{run.train()['cpu_seconds'] / 60:.1f}", *rehearsed(robot, run.policy)]


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    robot = robot_file("hold", "{model: hold}", "  ttl: 5s\n")
    files = (f"rehearsal.model={MODELS / 'go1_flat.xml'}", f"rehearsal.config={robot}")
    runs = trained("go1-tune", *files, seeds=(1, 2, 3))
    header = ["Policy", "CPU minutes", *(column for name in CONDITIONS for column in (f"Falls, {name}", "Speed"))]
    rows = [["As published", "", *rehearsed(robot, POLICY)], *(row(robot, run) for run in runs)]
    table(f"Falls in {EPISODES} walks", header, rows)


if __name__ == "__main__":
    main()
