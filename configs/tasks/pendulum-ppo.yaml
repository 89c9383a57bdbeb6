# Swing a pendulum up and hold it, with clean sensors.
env: pendulum
actions: continuous
belief: hold

steps: 307200
envs: 32
discount: 0.95
network:
  hidden: [64, 64]
  activation: relu
ppo:
  horizon: 64
  batch: 256
  epochs: 2
  learning_rate: 0.003
  lambda: 0.9
