"""What the experiments share: training and scoring runs, kept so that `make results` can resume."""

import hashlib
import json
import os
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterable, Sequence

ROOT = Path(__file__).resolve().parent.parent
SUREFOOT = Path(os.environ.get("SUREFOOT", ROOT / "bin/surefoot"))
RUNS = ROOT / "runs/results"
# Gymnasium's models, which this repository does not include.
MODELS = Path(os.environ.get("MJCF", ROOT.parent / "shared/data/mjcf"))
SEEDS = range(1, 6)
JOBS = int(os.environ.get("JOBS", os.cpu_count() or 1))

Json = dict[str, Any]


def surefoot(*args: object, program: Path = SUREFOOT) -> tuple[Json, float]:
    """Run a command, and return its report and the CPU seconds that it took."""
    command = [str(program), *map(str, args), "--json"]
    log = RUNS / f"stderr-{os.urandom(4).hex()}"
    with log.open("w+") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    complaint = log.read_text()[-500:]
    log.unlink()
    if status:
        raise RuntimeError(f"{' '.join(command)} failed: {complaint}")
    return json.loads(output), usage.ru_utime + usage.ru_stime


@dataclass(frozen=True)
class Run:
    """One seed of a file in configs/tasks, with overrides."""

    task: str
    seed: int
    sets: tuple[str, ...] = ()
    window: str = "auto"  # as export takes it

    @property
    def file(self) -> Path:
        return ROOT / f"configs/tasks/{self.task}.yaml"

    @property
    def folder(self) -> Path:
        key = hashlib.sha256(self.file.read_bytes() + repr(self.sets).encode()).hexdigest()[:8]
        return RUNS / f"{self.file.stem}-{key}-{self.seed}"

    @property
    def policy(self) -> Path:
        return self.folder / "policy.onnx"

    def once(self, name: str, work: Callable[[], Json]) -> Json:
        """Return what work gave the first time."""
        path = self.folder / f"{name}.result"
        if not path.exists():
            text = json.dumps(work())
            path.with_suffix(".part").write_text(text)
            path.with_suffix(".part").replace(path)
        result: Json = json.loads(path.read_text())
        return result

    def train(self) -> Json:
        """Train on one thread and export. Return the summary, with cpu_seconds."""
        def work() -> Json:
            RUNS.mkdir(parents=True, exist_ok=True)
            sets = [f"--set={s}" for s in self.sets]
            summary, seconds = surefoot(
                "train", self.file, "--out", self.folder, "--seed", self.seed, "--resume", "--threads=1", *sets)
            export, _ = surefoot("export", self.folder, "-o", self.policy, "--window", self.window)
            return summary | {"cpu_seconds": seconds, "export": export}
        return self.once("train", work)

    def ask(self, command: str, *flags: object) -> Json:
        """Run eval or range on the exported policy and its task."""
        self.train()
        name = command + "-" + hashlib.sha256(repr(flags).encode()).hexdigest()[:8]
        return self.once(name, lambda: surefoot(command, self.policy, "--task", self.folder / "task.yaml", *flags)[0])

    def score(self, episodes: int = 100) -> float:
        return float(self.ask("eval", "--episodes", episodes)["return_mean"])


def trained(task: str, *sets: str, seeds: Iterable[int] = SEEDS, window: str = "auto") -> list[Run]:
    """Return a run for each seed, trained side by side."""
    runs = [Run(task, seed, sets, window) for seed in seeds]
    with ThreadPoolExecutor(JOBS) as pool:
        list(pool.map(Run.train, runs))
    return runs


def spread(values: Iterable[float], digits: int = 0) -> str:
    """Return the median, with the least and the greatest."""
    ordered = sorted(values)
    return f"{statistics.median(ordered):.{digits}f} ({ordered[0]:.{digits}f} to {ordered[-1]:.{digits}f})"


def interval(values: Iterable[float], digits: int = 0) -> str:
    """Return the mean of five seeds, with the half-width of its 95% interval by Student's t."""
    t_of_five = 2.776
    sample = list(values)
    assert len(sample) == 5
    half_width = t_of_five * statistics.stdev(sample) / len(sample) ** 0.5
    return f"{statistics.mean(sample):.{digits}f} ± {half_width:.{digits}f}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
