"""Copy-k, whose true lag is known: the two measures of range, and the window that export chooses."""

from typing import Iterator

from harness import Run, spread, table, trained

# A GRU's return and range in table 2 of "Quantifying Memory Use in Reinforcement Learning with Temporal Range".
PUBLISHED = {1: (0.98, 8.4), 3: (0.95, 7.9), 5: (0.65, 10.5), 10: (0.47, 12.2)}
HORIZON = 32


def delay_line(k: int) -> float:
    """Return the paper's range of a perfect delay of k steps."""
    return (HORIZON - k) / sum(1 / lag for lag in range(k, HORIZON))


def score(run: Run, window: object) -> float:
    """Return the mean on other episodes than chose the window."""
    return float(run.ask("eval", "--episodes", 200, "--window", window)["return_mean"])


def rows() -> Iterator[list[object]]:
    for k, published in PUBLISHED.items():
        runs = trained("memory/copy", f"params=[{{name: lag, value: {k}}}]")
        exports = [r.train()["export"] for r in runs]
        yield [
            k, runs[0].train()["steps"], spread((score(r, "off") for r in runs), 3),
            spread((e["mean_lag"] for e in exports), 2),
            spread(100 * e["profile"][k] / sum(e["profile"][1:]) for e in exports),
            spread((e["temporal_range"] for e in exports), 1), f"{delay_line(k):.1f}", "{}, {}".format(*published),
            spread(e["window"] for e in exports),
            *(spread((100 * score(r, window) / score(r, "off") for r in runs), 1) for window in ("auto", k)),
        ]


table(
    "Copy-k",
    [
        "k", "Steps", "Return", "`mean_lag`", "Influence at lag k, %", "`temporal_range`", "Of a delay line",
        "Published return, range", "Window", "Kept in it, %", "Kept in k, %",
    ],
    rows(),
)
