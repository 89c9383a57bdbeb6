# Best arm identification: ask for noisy samples until the sign of their mean is clear.
env: best-arm
belief: hold

steps: 8000000
envs: 32
discount: 0.999 # nearer 1, the policy may never answer
memory:
  kind: kf
  size: 16
  span: 64
network:
  hidden: [32]
ppo:
  horizon: 256
  batch: 1024
  epochs: 2
  learning_rate: 0.005
  lambda: 0.9
  entropy: 0.01
