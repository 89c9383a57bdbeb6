# The reward is the position in [0, 1], and to leave that interval is the catastrophe.
# Once a learner stays safe its buffer forgets why, so without fear it keeps going back.
env: adventure-seeker
belief: hold

algorithm: dqn
steps: 200000
envs: 4
discount: 0.6 # short sight makes the edge tempting
network:
  hidden: [32, 32]
  activation: relu
dqn:
  buffer: 1000
fear:
  factor: 0.2
  radius: 2
  phase_in: 1000
