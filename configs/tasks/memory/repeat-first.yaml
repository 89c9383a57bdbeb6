# POPGym's easy RepeatFirst: name the first card's suit, through a whole deck.
env: repeat-first
belief: hold

steps: 300000
envs: 16
discount: 0 # an answer is paid at once
memory:
  kind: gru
  size: 16
  span: 51 # an episode
network:
  hidden: []
ppo:
  horizon: 51
  batch: 204
  epochs: 2
  learning_rate: 0.01
  entropy: 0.02
