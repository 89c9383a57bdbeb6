"""Pendulum: the exported policy's return, and the CPU time of the whole `surefoot train` process.

Nothing else should run meanwhile. It builds the first release from git, to time it in alternate turns.
"""

import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from harness import ROOT, RUNS, SUREFOOT, Run, spread, surefoot, table, trained

FIRST_RELEASE = "6a6d7f0"
TASKS = ("pendulum-ppo", "pendulum-sac", "pendulum-ppo-rl-tools", "pendulum-sac-rl-tools")
TURNS = 3  # for each seed


def build_first_release() -> Path:
    program = RUNS / f"surefoot-{FIRST_RELEASE}"
    if not program.exists():
        RUNS.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        with tempfile.TemporaryDirectory() as source:
            subprocess.run(["tar", "-x"], cwd=source, input=archive, check=True)
            build = ["go", "build", "-trimpath", "-o", str(program), "./cmd/surefoot"]
            subprocess.run(build, cwd=source, env=os.environ | {"CGO_ENABLED": "0"}, check=True)
    return program


def cpu_seconds(program: Path, run: Run) -> float:
    with tempfile.TemporaryDirectory(dir=RUNS) as out:
        return surefoot("train", run.file, "--out", out, "--seed", run.seed, "--threads=1", program=program)[1]


def row(task: str, first_release: Path) -> list[object]:
    runs = trained(task)
    now, before = zip(*((cpu_seconds(SUREFOOT, run), cpu_seconds(first_release, run)) for run in runs * TURNS))
    return [f"`{task}`", runs[0].train()["steps"], spread(run.score() for run in runs), spread(now, 2),
            spread(before, 2), f"{statistics.median(now) / statistics.median(before):.2f}"]


if __name__ == "__main__":
    built = build_first_release()
    header = ["Task", "Steps", "Return", "CPU s", "The first release's", "Ratio"]
    table("Training speed", header, (row(task, built) for task in TASKS))
