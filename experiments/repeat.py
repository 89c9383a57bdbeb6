"""POPGym's easy RepeatFirst and RepeatPrevious, where a perfect memory scores 1 and none about −0.5."""

from typing import Iterator

from harness import spread, table, trained


def rows() -> Iterator[list[object]]:
    for task in ("repeat-first", "repeat-previous"):
        for kind in ("gru", "kf", "none"):
            runs = trained(f"memory/{task}", f"memory.kind={kind}")
            yield [
                task, runs[0].train()["steps"], kind, spread((r.score(1000) for r in runs), 3),
                ", ".join(str(r.train()["export"].get("window") or "off") for r in runs),
            ]


table("Repeat", ["Task", "Steps", "Memory", "Return", "Window of each seed"], rows())
