# Balance a pole on a cart through noisy sensors that lose 30% of their readings.
env: cartpole
actions: discrete
max_steps: 1000 # 20 s: long enough for a slow drift to reach the end of the track
belief: kinematic
sensors:
  noise: [0.005, 0.02, 0.002, 0.02] # m, m/s, rad, rad/s
  loss: 0.3

steps: 3000000
envs: 32
discount: 0.995
network:
  hidden: [32, 32]
ppo:
  horizon: 256
  batch: 512
  epochs: 4
  learning_rate: 0.002
  entropy: 0.04 # random pushes in training leave a margin when they stop
fear:
  factor: 0.5
  radius: 5
  phase_in: 100000
