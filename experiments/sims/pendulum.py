"""The pendulum of configs/tasks/pendulum-noisy.yaml, behind a filter that knows its true dynamics.

As a simulator for surefoot, it shows the policy that filter's estimate. `log` gives the bare readings.
"""

import json
import math
import random
import struct
import sys
from typing import Iterator, Optional

PERIOD, GRAVITY_GAIN, TORQUE_GAIN, MAX_SPEED, MAX_TORQUE, STEPS = 0.05, 15.0, 3.0, 8.0, 2.0, 200
NOISE, LOSS = (0.2, 0.2, 2.0), 0.3
# A little process noise keeps the filter from trusting its linearisation.
RATE_VARIANCE = 1e-3
CHANNELS = ("cos", "sin", "angular_velocity")


def advance(angle: float, rate: float, torque: float) -> tuple[float, float]:
    rate += PERIOD * (GRAVITY_GAIN * math.sin(angle) + TORQUE_GAIN * torque)
    rate = max(-MAX_SPEED, min(MAX_SPEED, rate))
    return math.remainder(angle + PERIOD * rate, math.tau), rate


class Pendulum:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.angle, self.rate = rng.uniform(-math.pi, math.pi), rng.uniform(-1, 1)
        self.steps = 0

    def step(self, torque: float) -> float:
        reward = -(self.angle ** 2 + 0.1 * self.rate ** 2 + 0.001 * torque ** 2)
        self.angle, self.rate = advance(self.angle, self.rate, torque)
        self.steps += 1
        return reward

    def read(self) -> list[Optional[float]]:
        """An episode's first readings are never lost."""
        true = (math.cos(self.angle), math.sin(self.angle), self.rate)
        loss = LOSS if self.steps else 0
        return [None if self.rng.random() < loss else self.rng.gauss(x, noise) for x, noise in zip(true, NOISE)]


class Filter:
    """An extended Kalman filter. aa, ar and rr are the covariance of the angle and the rate."""

    def __init__(self, readings: list[Optional[float]]) -> None:
        cos, sin, rate = (x or 0.0 for x in readings)
        self.angle, self.rate = math.atan2(sin, cos), 0.0
        self.aa, self.ar, self.rr = NOISE[0] ** 2, 0.0, 1 / 3
        self.update([None, None, rate])

    def predict(self, torque: float) -> None:
        pull = PERIOD * GRAVITY_GAIN * math.cos(self.angle)
        self.angle, self.rate = advance(self.angle, self.rate, torque)
        # First the rate gains pull times the angle, and then the angle gains the period times the new rate.
        self.rr += pull * (2 * self.ar + pull * self.aa) + RATE_VARIANCE
        self.ar += pull * self.aa
        self.aa += PERIOD * (2 * self.ar + PERIOD * self.rr)
        self.ar += PERIOD * self.rr

    def update(self, readings: list[Optional[float]]) -> None:
        for index, reading in enumerate(readings):
            if reading is None:
                continue
            cos, sin, rate = self.estimate()
            expected, by_angle, by_rate = ((cos, -sin, 0), (sin, cos, 0), (rate, 0, 1))[index]
            with_angle = self.aa * by_angle + self.ar * by_rate
            with_rate = self.ar * by_angle + self.rr * by_rate
            variance = with_angle * by_angle + with_rate * by_rate + NOISE[index] ** 2
            self.angle += with_angle / variance * (reading - expected)
            self.rate += with_rate / variance * (reading - expected)
            self.aa -= with_angle * with_angle / variance
            self.ar -= with_angle * with_rate / variance
            self.rr -= with_rate * with_rate / variance

    def estimate(self) -> list[float]:
        return [math.cos(self.angle), math.sin(self.angle), self.rate]


def log(episodes: int, seed: int) -> Iterator[str]:
    """Yield the lines of a CSV log, under random torques that each last about five steps."""
    rng = random.Random(seed)
    yield ",".join(("episode", "time", *CHANNELS, "torque"))
    for episode in range(episodes):
        pendulum, torque = Pendulum(rng), 0.0
        for step in range(STEPS):
            if rng.random() < 0.2:
                torque = rng.uniform(-MAX_TORQUE, MAX_TORQUE)
            readings = ("" if x is None else f"{x:.4f}" for x in pendulum.read())
            yield ",".join((str(episode), f"{step * PERIOD:.2f}", *readings, f"{torque:.4f}"))
            pendulum.step(torque)


def send(values: list[float]) -> None:
    sys.stdout.buffer.write(struct.pack(f"<4sI{len(values)}f", b"SURE", len(values), *values))
    sys.stdout.buffer.flush()


def serve() -> None:
    seeds = json.loads(sys.stdin.buffer.readline())["seeds"]
    spec = {"protocol": 1, "period": PERIOD, "low": [-MAX_TORQUE], "high": [MAX_TORQUE], "max_steps": STEPS,
            "channels": [{"name": name, "size": 1} for name in CHANNELS]}
    print(json.dumps(spec), flush=True)
    pendulums = [Pendulum(random.Random(seed)) for seed in seeds]
    filters = [Filter(pendulum.read()) for pendulum in pendulums]
    send([x for belief in filters for x in belief.estimate()])
    while sys.stdin.buffer.read(8):
        frame: list[float] = []
        for i, torque in enumerate(struct.unpack(f"<{len(seeds)}f", sys.stdin.buffer.read(4 * len(seeds)))):
            reward = pendulums[i].step(torque)
            filters[i].predict(torque)
            filters[i].update(pendulums[i].read())
            ended = pendulums[i].steps == STEPS
            frame += [reward, 0, ended, 0, *filters[i].estimate()]
            if ended:
                pendulums[i] = Pendulum(pendulums[i].rng)
                filters[i] = Filter(pendulums[i].read())
            frame += filters[i].estimate()
        send(frame)


if __name__ == "__main__":
    serve()
