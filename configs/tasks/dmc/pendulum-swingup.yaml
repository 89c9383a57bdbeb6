# DeepMind Control's pendulum-swingup, with the noise of the Kalman layer's paper. The model is in
# dm_control's folder suite: put it and common/ beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: pendulum.xml
  reset:
    qpos: uniform(-pi, pi)
  observation:
    - {name: orientation, value: "[cos(qpos), sin(qpos)]"}
    - {name: velocity, value: qvel}
  reward: "cos(qpos) >= cos(8 * pi / 180) ? 1 : 0"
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
