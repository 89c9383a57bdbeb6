# Balance a pole from noisy positions alone: POPGym's hard noisy cart-pole.
env: cartpole-positions
params: [{name: noise, value: 0.3}]
belief: hold
inputs:
  last_action: true # the pushes tell more of the velocities than the readings do

steps: 4000000
envs: 32
discount: 0.99
memory:
  kind: kf
  size: 16
  span: 64
network:
  hidden: [32]
ppo:
  batch: 512
  epochs: 3
  learning_rate: 0.005
