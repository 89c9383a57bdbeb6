# Balance a pole on a cart through noisy sensors that lose 30% of their readings.
env: cartpole
actions: discrete
belief: kinematic
sensors:
  noise: [0.005, 0.02, 0.002, 0.02] # m, m/s, rad, rad/s
  loss: 0.3

steps: 1000000
envs: 32
network:
  hidden: [32, 32]
ppo:
  horizon: 128
  epochs: 4
  learning_rate: 0.002
fear:
  factor: 0.5
  radius: 15
  phase_in: 100000
