# POPGym's hard noisy cart-pole, learned off-policy from padded pieces of episodes.
env: cartpole-positions
params: [{name: noise, value: 0.3}]
belief: hold
inputs:
  last_action: true # the pushes tell more of the velocities than the readings do

algorithm: sac
steps: 300000
envs: 8
discount: 0.98
memory:
  kind: kf
  size: 16
  span: 64
network:
  hidden: [32, 32]
  activation: relu
sac:
  batch: 1024
  burn_in: 32
  updates: 0.04
  learning_rate: 0.003
  temperature: 0.001 # a step pays only 1/200
