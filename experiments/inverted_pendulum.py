"""PPO on MuJoCo's InvertedPendulum, whose greatest possible return is 1000."""

from harness import MODELS, table, trained

EPISODES = 100


def main() -> None:
    runs = trained("mujoco/inverted-pendulum", f"mujoco.model={MODELS.resolve() / 'inverted_pendulum.xml'}")
    table(
        "InvertedPendulum, PPO",
        ["Seed", "Steps", f"Mean return of {EPISODES} episodes", "CPU seconds"],
        ([run.seed, run.train()["steps"], f"{run.score(EPISODES):.1f}", f"{run.train()['cpu_seconds']:.0f}"]
         for run in runs))


if __name__ == "__main__":
    main()
