# The settings of rl-tools' Pendulum SAC example, to compare times with.
env: pendulum
actions: continuous
belief: hold

algorithm: sac
steps: 10000
envs: 1
discount: 0.99
network:
  hidden: [64, 64]
  activation: relu
sac:
  batch: 100
  updates: 1
  warm_up: 100
  learning_rate: 0.001
  tau: 0.005
  temperature: 0.5
