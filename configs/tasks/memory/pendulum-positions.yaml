# Swing a pendulum up from a noisy angle alone: POPGym's hard noisy pendulum.
env: pendulum-positions
params: [{name: noise, value: 0.3}]
belief: hold
inputs:
  last_action: true

steps: 4000000
envs: 128
discount: 0.98
memory:
  kind: kf
  size: 16
network:
  hidden: [64, 64]
  activation: relu
ppo:
  batch: 1024
  epochs: 2
  learning_rate: 0.004
