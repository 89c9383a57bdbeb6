"""Pendulum: the exported policy's return, and the CPU time of the whole `surefoot train` process."""

import statistics
import tempfile

from harness import RUNS, Json, Run, spread, surefoot, table, trained

# rl-tools' CPU seconds at its best build, measured on the machine that docs/results.md describes.
RL_TOOLS = {"ppo": 0.35, "sac": 1.33}


def cpu_seconds(run: Run, threads: int) -> float:
    """Time an unbroken run, with no other beside it. Zero threads is every core."""
    def work() -> Json:
        with tempfile.TemporaryDirectory(dir=RUNS) as out:
            return {"seconds": surefoot("train", run.file, "--out", out, "--seed", run.seed, "--threads", threads)[1]}
    return float(run.once(f"time-{threads}", work)["seconds"])


def row(algorithm: str, suffix: str) -> list[object]:
    runs = trained(f"pendulum-{algorithm}{suffix}")
    times = [[cpu_seconds(run, threads) for run in runs] for threads in (1, 0)]
    ratio = max(statistics.median(seconds) for seconds in times) / RL_TOOLS[algorithm]
    return [
        f"`{runs[0].task}`", runs[0].train()["steps"], spread(run.score() for run in runs),
        spread(times[0], 2), spread(times[1], 2), f"{ratio:.2f}",
    ]


if __name__ == "__main__":
    table(
        "Training speed",
        ["Task", "Steps", "Return", "CPU s, one thread", "CPU s, all cores", "Ratio to rl-tools"],
        (row(algorithm, suffix) for suffix in ("", "-rl-tools") for algorithm in RL_TOOLS),
    )
