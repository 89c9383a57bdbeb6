# Swing a pendulum up and hold it, with clean sensors.
env: pendulum
actions: continuous
belief: hold

steps: 184320
envs: 32
discount: 0.92
network:
  hidden: [64, 64]
  activation: relu
ppo:
  horizon: 32
  batch: 128
  epochs: 2
  learning_rate: 0.002
  lambda: 0.9
