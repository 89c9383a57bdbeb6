# The settings of rl-tools' Pendulum PPO example, to compare times with.
env: pendulum
actions: continuous
belief: hold

steps: 307200
envs: 4
discount: 0.9
network:
  hidden: [64, 64]
  activation: relu
ppo:
  horizon: 1024
  batch: 256
  epochs: 2
  learning_rate: 0.001
  lambda: 0.95
  initial_std: 2
