#!/usr/bin/env python3
"""Serve a Gymnasium environment to Surefoot, as docs/guides/simulators.md describes.

In a task file:  command: [python3, gym_adapter.py, CartPole-v1, --catastrophe]
"""

from __future__ import annotations

import argparse
import importlib
import itertools
import json
import math
import os
import struct
import sys
from typing import Any, BinaryIO

PROTOCOL = 1
HEADER = struct.Struct("<4sI")
TAG = b"SURE"
MAX_CHOICES = 4096


class Unsuitable(Exception):
    """The environment cannot be served with these options."""


def parse_channel(text: str) -> dict[str, Any]:
    name, size, *rate_of = text.split(":", 2)
    return {"name": name, "size": int(size), "rate_of": "".join(rate_of)}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("env", help="an id for gymnasium.make, such as Pendulum-v1 or my_module:MyRobot-v0")
    parser.add_argument("--kwargs", type=json.loads, default={}, help="a JSON object of arguments for gymnasium.make")
    parser.add_argument("--catastrophe", action="store_true", help="count every termination as a catastrophe")
    parser.add_argument("--period", type=float, help="seconds in a step; by default the environment's own")
    parser.add_argument("--channel", type=parse_channel, action="append", metavar="NAME:SIZE[:RATE_OF]",
                        help="name the next part of the flattened observation")
    return parser.parse_args()


class Copy:
    """One environment, with flat observations and actions."""

    def __init__(self, options: argparse.Namespace, max_steps: int) -> None:
        # Imported only now, when what they print can no longer reach the protocol.
        gymnasium = importlib.import_module("gymnasium")
        self.numpy = importlib.import_module("numpy")
        self.spaces = gymnasium.spaces
        self.options = options
        limit = {"max_episode_steps": max_steps} if max_steps else {}
        self.env = gymnasium.make(options.env, **{**options.kwargs, **limit})

    def describe(self) -> dict[str, Any]:
        limit = getattr(self.env.spec, "max_episode_steps", None) or 0
        return {"period": self.period(), "channels": self.channels(), "max_steps": limit, **self.actions()}

    def period(self) -> float:
        inner, rate = self.env.unwrapped, self.env.metadata.get("render_fps")
        for period in (self.options.period, getattr(inner, "dt", None), getattr(inner, "tau", None), rate and 1 / rate):
            if period is not None:
                return float(period)
        raise Unsuitable("the environment does not say how long a step is: give --period SECONDS")

    def channels(self) -> list[dict[str, Any]]:
        space = self.env.observation_space
        if self.options.channel:
            named, size = sum(c["size"] for c in self.options.channel), self.spaces.flatdim(space)
            if named != size:
                raise Unsuitable(f"--channel names {named} values, but the observation has {size}")
            return list(self.options.channel)
        parts = space.spaces if isinstance(space, self.spaces.Dict) else {"observation": space}
        return [{"name": str(name), "size": int(self.spaces.flatdim(part))} for name, part in parts.items()]

    def actions(self) -> dict[str, Any]:
        space, ravel = self.env.action_space, self.numpy.ravel
        if isinstance(space, self.spaces.Box):
            low, high = ravel(space.low).tolist(), ravel(space.high).tolist()
            if not all(map(math.isfinite, low + high)):
                raise Unsuitable("the actions have no bounds: give the environment's Box finite ones")
            return {"low": low, "high": high}
        if not isinstance(space, (self.spaces.Discrete, self.spaces.MultiDiscrete)):
            raise Unsuitable(f"actions must be Box, Discrete or MultiDiscrete, not {type(space).__name__}")
        counts = ravel(space.n if isinstance(space, self.spaces.Discrete) else space.nvec).tolist()
        if math.prod(counts) > MAX_CHOICES:
            raise Unsuitable(f"there are {math.prod(counts)} actions, and the limit is {MAX_CHOICES}")
        starts = ravel(getattr(space, "start", [0] * len(counts))).tolist()
        choices = list(itertools.product(*(range(start, start + n) for start, n in zip(starts, counts))))
        return {"low": choices[0], "high": choices[-1], "choices": choices}

    def flatten(self, observation: Any) -> list[float]:
        return list(self.spaces.flatten(self.env.observation_space, observation).tolist())

    def reset(self, seed: int | None = None) -> list[float]:
        return self.flatten(self.env.reset(seed=seed)[0])

    def step(self, values: tuple[float, ...]) -> list[float]:
        """Return this copy's row of a step frame."""
        space = self.env.action_space
        if isinstance(space, self.spaces.Discrete):
            action = round(values[0])
        else:
            whole = self.numpy.issubdtype(space.dtype, self.numpy.integer)
            action = self.numpy.array(self.numpy.rint(values) if whole else values, space.dtype).reshape(space.shape)
        if isinstance(space, self.spaces.Box):
            # Actions arrive as float32, in which a bound of 0.4 is 0.40000001.
            self.numpy.clip(action, space.low, space.high, out=action)
        observation, reward, terminated, truncated, info = self.env.step(action)
        catastrophe = info.get("catastrophe", terminated and self.options.catastrophe)
        flags = [bool(terminated), bool(truncated), bool(catastrophe)]
        after = self.flatten(observation)
        return [self.numpy.asarray(reward).item(), *flags, *after, *(self.reset() if any(flags) else after)]


def send(out: BinaryIO, data: bytes) -> None:
    out.write(data)
    out.flush()


def send_line(out: BinaryIO, **message: Any) -> None:
    send(out, json.dumps({"protocol": PROTOCOL, **message}).encode() + b"\n")


def send_frame(out: BinaryIO, rows: list[list[float]]) -> None:
    values = list(itertools.chain.from_iterable(rows))
    send(out, HEADER.pack(TAG, len(values)) + struct.pack(f"<{len(values)}f", *values))


def serve(options: argparse.Namespace, source: BinaryIO, out: BinaryIO) -> int:
    request = json.loads(source.readline())
    copies: list[Copy] = []
    try:
        if request["protocol"] != PROTOCOL:
            raise Unsuitable(f"this adapter speaks protocol {PROTOCOL}, not {request['protocol']}")
        copies.extend(Copy(options, request["max_steps"]) for _ in request["seeds"])
        spec = copies[0].describe()
        send_line(out, **spec)
        send_frame(out, [copy.reset(seed) for copy, seed in zip(copies, request["seeds"])])
        action = struct.Struct(f"<{len(spec['low'])}f")
        while header := source.read(HEADER.size):
            actions = action.iter_unpack(source.read(4 * HEADER.unpack(header)[1]))
            send_frame(out, [copy.step(values) for copy, values in zip(copies, actions)])
    except Unsuitable as error:
        send_line(out, error=str(error))
        return 1
    finally:
        for copy in copies:
            copy.env.close()
    return 0


def main() -> int:
    options = parse_options()
    # Keep the real standard output for the protocol. Whatever else writes there,
    # be it print or a C library, goes to standard error instead.
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    sys.path.insert(0, os.getcwd())  # for a module beside the task file
    return serve(options, sys.stdin.buffer, out)


if __name__ == "__main__":
    sys.exit(main())
