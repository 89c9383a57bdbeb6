# DeepMind Control's finger-spin, with the noise of the Kalman layer's paper. The model is in
# dm_control's folder suite: put it and common/ beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: finger.xml
  frame_skip: 2
  randomise: [{name: damping.hinge, value: 0.06}] # 0.03 in the place of the model's 0.5
  reset:
    qpos: uniform([-110, -110, -180], [110, 110, 180]) * pi / 180
    until: ncon == 0
  observation:
    - {name: position, value: "[qpos[:2], -0.13 * sin(qpos[2]), 0.13 * cos(qpos[2])]"}
    - {name: velocity, value: qvel}
    - {name: touch, value: "log(1 + [sensor.touchtop, sensor.touchbottom])"}
  reward: "qvel[2] <= -15 ? 1 : 0"
sensors:
  noise: 0.3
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
