# DeepMind Control's cheetah-run, with the noise of the Kalman layer's paper. The model is in
# dm_control's folder suite: put it and common/ beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: cheetah.xml
  reset:
    qpos: "[0, 0, 0, uniform([-30, -50, -230, -57, -70, -28], [60, 50, 50, 0.4, 50, 28]) * pi / 180]"
    settle: 200
  observation:
    - {name: position, value: "qpos[1:]"}
    - {name: velocity, value: qvel}
  reward: clip(sensor.torso_subtreelinvel[0] / 10, 0, 1)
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
