"""As much of Gymnasium's interface as examples/gym_adapter.py uses, and a few tiny environments."""

import os
from types import SimpleNamespace
from typing import Any

import numpy as np

print("chatter while importing")


class Box:
    def __init__(self, bound: float, shape: tuple[int, ...], dtype: str = "float32") -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self.low, self.high = np.full(shape, -bound, self.dtype), np.full(shape, bound, self.dtype)


class Discrete:
    def __init__(self, n: int, start: int = 0) -> None:
        self.n, self.start = np.int64(n), np.int64(start)


class MultiDiscrete:
    def __init__(self, nvec: list[int]) -> None:
        self.nvec, self.shape, self.dtype = np.array(nvec), (len(nvec),), np.dtype(np.int64)


class Dict:
    def __init__(self, **parts: Any) -> None:
        self.spaces = parts


def flatdim(space: Any) -> Any:
    if isinstance(space, Dict):
        return sum(map(flatdim, space.spaces.values()))
    return space.n if isinstance(space, Discrete) else space.low.size


def flatten(space: Any, x: Any) -> Any:
    if isinstance(space, Dict):
        return np.concatenate([flatten(part, x[name]) for name, part in space.spaces.items()])
    return np.eye(int(space.n), dtype=np.int64)[x] if isinstance(space, Discrete) else np.ravel(x)


spaces = SimpleNamespace(
    Box=Box, Discrete=Discrete, MultiDiscrete=MultiDiscrete, Dict=Dict, flatdim=flatdim, flatten=flatten)

ACTIONS: dict[str, Any] = {
    "Box-v0": Box(2, (1, 2)), "Discrete-v0": Discrete(3, -1), "Multi-v0": MultiDiscrete([2, 3]),
    "Unbounded-v0": Box(np.inf, (1,)), "Dict-v0": Dict(), "Double-v0": Box(0.4, (2,), "float64"),
}


class Walk:
    """Starts in [0, 1), moves by the sum of its action, which is the reward, and terminates past 3."""

    metadata: dict[str, Any] = {}
    observation_space = Dict(x=Box(np.inf, (1, 1)), odd=Discrete(2))

    def __init__(self, name: str, max_episode_steps: int = 5, dt: float | None = 0.25, broken: bool = False) -> None:
        self.action_space, self.dt, self.broken, self.unwrapped = ACTIONS[name], dt, broken, self
        self.spec = SimpleNamespace(max_episode_steps=max_episode_steps)

    def reset(self, *, seed: int | None = None) -> tuple[Any, ...]:
        if seed is not None:
            self.rng = np.random.default_rng(seed)
        self.x, self.steps = self.rng.random(), 0
        return {"x": [[self.x]], "odd": 0}, {}

    def step(self, action: Any) -> tuple[Any, ...]:
        os.write(1, b"chatter from a C library\n")
        if self.broken:
            raise RuntimeError("the gearbox is broken")
        if isinstance(self.action_space, Discrete):
            assert isinstance(action, int)
        else:
            assert (action.shape, action.dtype) == (self.action_space.shape, self.action_space.dtype)
        if isinstance(self.action_space, Box):
            assert np.all(self.action_space.low <= action) and np.all(action <= self.action_space.high), action.tolist()
        self.x, self.steps = self.x + np.sum(action), self.steps + 1
        late = self.steps >= self.spec.max_episode_steps
        return {"x": [[self.x]], "odd": self.steps % 2}, np.sum(action), self.x > 3, late, {}

    def close(self) -> None:
        pass


make = Walk
