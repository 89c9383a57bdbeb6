"""POPGym's noisy position-only tasks at σ = 0.3, with each memory, beside the published figures."""

from typing import Iterator

from harness import spread, table, trained

# From "Uncertainty Representations in State-Space Layers for Deep Reinforcement Learning under Partial Observability".
PUBLISHED = {
    "cartpole-positions": {"kf": 0.535, "gru": 0.486, "none": 0.225},
    "pendulum-positions": {"kf": 0.677, "gru": 0.701, "none": 0.406},
}


def rows() -> Iterator[list[object]]:
    for task, published in PUBLISHED.items():
        for kind in ("kf", "vssm", "gru", "none"):
            runs = trained(f"memory/{task}", f"memory.kind={kind}", f"inputs.last_action={kind != 'none'}")
            scores = [r.ask("eval", "--episodes", 1000, "--window", "off") for r in runs]
            yield [
                task, runs[0].train()["steps"], kind, spread((s["return_mean"] for s in scores), 3),
                spread((s["best_of_16"] for s in scores), 3), published.get(kind, ""),
            ]


table("Noisy positions", ["Task", "Steps", "Memory", "Mean of 1000", "Best 16 in a row", "Published"], rows())
