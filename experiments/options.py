"""Thompson sampling beside ε-greedy, and GTRPO beside PPO."""

from harness import spread, table, trained

BLURRED = ("pendulum-ppo", "sensors.noise=[0.2, 0.2, 2]", "sensors.loss=0.3", "steps=307200")
CLEAN = ("pendulum-ppo", "steps=307200")
SETUPS = {
    "Chain of 30, ε-greedy": ("chain", "dqn.thompson=false"),
    "Chain of 30, BDQN": ("chain",),
    "Pendulum, PPO": CLEAN,
    "Pendulum, GTRPO": (*CLEAN, "ppo.gtrpo=true"),
    "Pendulum with noise and 30% loss, PPO": BLURRED,
    "Pendulum with noise and 30% loss, GTRPO": (*BLURRED, "ppo.gtrpo=true"),
}


def row(name: str) -> list[object]:
    runs = trained(*SETUPS[name])
    return [name, runs[0].train()["steps"], spread((r.score() for r in runs), 1)]


table("Options", ["Task and learner", "Steps", "Return"], map(row, SETUPS))
