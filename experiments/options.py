"""Thompson sampling beside ε-greedy, and GTRPO beside PPO."""

from typing import Iterator

from harness import spread, table, trained

BLURRED = ("pendulum-ppo", "sensors.noise=[0.2, 0.2, 2]", "sensors.loss=0.3", "steps=307200")
CLEAN = ("pendulum-ppo", "steps=307200")
PRIZE = 10


def chain() -> Iterator[list[object]]:
    for name, sets in {"ε-greedy": ("dqn.thompson=false",), "BDQN": ()}.items():
        runs = trained("chain", *sets, seeds=range(1, 16))
        yield [name, sum(r.score(1) == PRIZE for r in runs)]


def gtrpo() -> Iterator[list[object]]:
    for name, setup in {"Pendulum": CLEAN, "With noise and 30% loss": BLURRED}.items():
        yield [name, *(spread(r.score() for r in trained(*setup, *sets)) for sets in ((), ("ppo.gtrpo=true",)))]


table("The chain", ["Exploration", "Seeds of 15 whose export takes the whole prize"], chain())
table("GTRPO", ["Task", "PPO", "GTRPO"], gtrpo())
