# POPGym's easy RepeatPrevious, as the Kalman layer's paper learns it.
# --set env=repeat-first gives RepeatFirst.
env: repeat-previous
belief: hold
inputs:
  last_action: true

algorithm: sac
steps: 100000
envs: 16
discount: 0 # an answer is paid at once
memory:
  kind: kf
  size: 32
  span: 51 # an episode
network:
  hidden: [64, 64]
  activation: relu
sac:
  batch: 408
  updates: 0.06
  learning_rate: 0.003
  temperature: 0.002 # an answer pays only 1/51 or so
