# DeepMind Control's reacher-easy, with the noise of the Kalman layer's paper. The model is in
# dm_control's folder suite: put it and common/ beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: reacher.xml
  goal: >-
    let radius = uniform(0.05, 0.2); let bearing = uniform(-pi, pi);
    radius * [sin(bearing), cos(bearing)]
  reset:
    qpos: uniform([-180, -160], [180, 160]) * pi / 180
  observation:
    - {name: position, value: qpos}
    - name: to_target
      value: goal - 0.12 * [cos(qpos[0]) + cos(sum(qpos)), sin(qpos[0]) + sin(sum(qpos))]
    - {name: velocity, value: qvel}
  reward: >-
    let finger = 0.12 * [cos(qpos[0]) + cos(sum(qpos)), sin(qpos[0]) + sin(sum(qpos))];
    norm(goal - finger) <= 0.06 ? 1 : 0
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
