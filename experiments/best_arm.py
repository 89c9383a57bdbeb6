"""Best arm identification with each memory, at the noise it trained on (σ up to 2) and beyond (2 to 3)."""

from typing import Iterator

from harness import spread, table, trained

EPISODES = 4000


def params(**values: float) -> str:
    return "params=[" + ", ".join(f"{{name: {name}, value: {value}}}" for name, value in values.items()) + "]"


def rows() -> Iterator[list[object]]:
    for cost in (0, 0.01):
        for kind in ("kf", "vssm", "gru"):
            runs = trained("memory/best-arm", f"memory.kind={kind}", params(cost=cost))
            row = [cost, runs[0].train()["steps"], kind]
            for world in (params(cost=cost), params(cost=cost, least_noise=2, most_noise=3)):
                scores = [r.ask("eval", "--episodes", EPISODES, "--window", "off", "--set", world) for r in runs]
                row += [spread((s["return_mean"] for s in scores), 3), spread(s["length_mean"] for s in scores)]
            yield row


table(
    "Best arm identification",
    ["Cost of a sample", "Steps", "Memory", "Return", "Samples", "Return, out of distribution", "Samples"], rows(),
)
