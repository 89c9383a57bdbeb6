"""A pendulum whose sensors are noisy and lose readings: from hold-last up to a filter with the true dynamics."""

import statistics
import sys
from pathlib import Path
from typing import Iterator

from harness import RUNS, spread, surefoot, table, trained
from sims import pendulum

EPISODES = 1000
LOGGED_EPISODES = 250
FITTED = RUNS / "pendulum-belief.onnx"
GRU = ("memory.kind=gru", "memory.span=16", "inputs.last_action=true", "ppo.batch=256")
TRUE_FILTER = (
    "env=", f"command=[{sys.executable}, -B, {pendulum.__file__}]", "processes=1", "sensors.noise=0", "sensors.loss=0")
LEARNERS = {
    "Hold-last": ("algorithm=ppo", "belief=hold"),
    "Plain prediction": ("bi_ppo.plain=true",),
    "`kinematic`": ("algorithm=ppo", "belief=kinematic"),
    "Hold-last and a GRU": ("algorithm=ppo", "belief=hold", *GRU),
    "A belief from `fit`": ("algorithm=ppo", f"belief={FITTED}"),
    "A belief from `fit`, and a GRU": ("algorithm=ppo", f"belief={FITTED}", *GRU),
    "BI-PPO": (),
    "BI-PPO and a GRU": GRU,
    "The true dynamics": ("algorithm=ppo", "belief=hold", *TRUE_FILTER),
    "BI-PPO with `bi_ppo.replay: 0`": ("bi_ppo.replay=0",),
}


def fit(model: Path) -> None:
    RUNS.mkdir(parents=True, exist_ok=True)
    log = model.with_suffix(".csv")
    log.write_text("\n".join(pendulum.log(LOGGED_EPISODES, seed=1)) + "\n")
    surefoot("fit", log, "--channels", ",".join(pendulum.CHANNELS), "--actions", "torque", "-o", model)


def ladder() -> Iterator[list[object]]:
    for learner, sets in LEARNERS.items():
        runs = trained("pendulum-noisy", *sets, window="off")
        scores = [r.score(EPISODES) for r in runs]
        seconds = statistics.median(r.train()["cpu_seconds"] for r in runs)
        yield [learner, f"{statistics.mean(scores):.0f}", spread(scores), f"{seconds:.1f}"]


if __name__ == "__main__":
    if not FITTED.exists():
        fit(FITTED)
    table("With noisy sensors", ["Belief", "Mean of seeds", "Median (least to greatest)", "CPU seconds"], ladder())
