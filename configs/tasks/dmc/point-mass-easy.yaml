# DeepMind Control's point-mass-easy, with the noise of the Kalman layer's paper. The model is in
# dm_control's folder suite: put it and common/ beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: point_mass.xml
  reset:
    qpos: uniform([-0.29, -0.29], 0.29)
  observation:
    - {name: position, value: qpos}
    - {name: velocity, value: qvel}
  reward: >-
    let near = 0.1 ** ((max(norm(qpos) - 0.015, 0) / 0.015) ** 2);
    near * (mean(1 - ctrl ** 2) + 4) / 5
sensors:
  noise: 0.1
belief: hold
inputs:
  last_action: true

algorithm: sac
steps: 1000000
envs: 4
network:
  hidden: [64, 64]
  activation: relu
memory:
  kind: kf
  size: 32
  norm: true
  span: 16
sac:
  batch: 256
  burn_in: 16
  updates: 0.15
  warm_up: 4000
  learning_rate: 0.003
  tau: 0.03
  temperature: 0.05
