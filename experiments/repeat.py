"""POPGym's easy RepeatFirst and RepeatPrevious, where a perfect memory scores 1 and none about −0.5."""

from typing import Iterator

from harness import Run, spread, table, trained

TASKS = ("repeat-first", "repeat-previous")


def runs(task: str, algorithm: str, kind: str) -> list[Run]:
    if algorithm == "SAC":
        return trained("memory/repeat-sac", f"env={task}", f"memory.kind={kind}")
    return trained(f"memory/{task}", f"memory.kind={kind}")


def score(run: Run) -> float:
    """With the running state, since an export's window may lose up to 2%."""
    return float(run.ask("eval", "--episodes", 1000, "--window", "off")["return_mean"])


def rows() -> Iterator[list[object]]:
    for algorithm, kind in (("SAC", "kf"), ("SAC", "gru"), ("PPO", "kf"), ("PPO", "gru"), ("PPO", "none")):
        yield [algorithm, f"`{kind}`", *(spread(map(score, runs(task, algorithm, kind)), 3) for task in TASKS)]


table("Repeat", ["Learner", "Memory", *TASKS], rows())
