# Swing a pendulum up and hold it, with clean sensors, from few steps.
env: pendulum
actions: continuous
belief: hold

algorithm: sac
steps: 16000
envs: 8
discount: 0.98
network:
  hidden: [64, 64]
  activation: relu
sac:
  batch: 64
  updates: 0.4
  warm_up: 1000
  learning_rate: 0.003
  tau: 0.03
