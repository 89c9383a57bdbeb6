# POPGym's easy RepeatPrevious: name the suit of three cards ago.
env: repeat-previous
belief: hold

steps: 200000
envs: 16
discount: 0 # an answer is paid at once
memory:
  kind: gru
  size: 32
  span: 51 # an episode
network:
  hidden: []
ppo:
  horizon: 51
  batch: 204
  epochs: 2
  learning_rate: 0.01
  entropy: 0.02
