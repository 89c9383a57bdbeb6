# DeepMind Control's walker-run, with the noise of the Kalman layer's paper. The model is in
# dm_control's folder suite: put it and common/ beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: walker.xml
  frame_skip: 10
  reset:
    qpos: "[0, 0, uniform([-180, -20, -150, -45, -20, -150, -45], [180, 100, 0, 45, 100, 0, 45]) * pi / 180]"
  observation:
    - name: orientations
      value: >-
        [body.torso.mat[0], body.torso.mat[2],
        body.right_thigh.mat[0], body.right_thigh.mat[2],
        body.right_leg.mat[0], body.right_leg.mat[2],
        body.right_foot.mat[0], body.right_foot.mat[2],
        body.left_thigh.mat[0], body.left_thigh.mat[2],
        body.left_leg.mat[0], body.left_leg.mat[2],
        body.left_foot.mat[0], body.left_foot.mat[2]]
    - {name: height, value: "body.torso.pos[2]"}
    - {name: velocity, value: qvel}
  reward: >-
    let standing = 0.1 ** ((max(1.2 - body.torso.pos[2], 0) / 0.6) ** 2);
    let upright = (1 + body.torso.mat[8]) / 2;
    let moving = clip(sensor.torso_subtreelinvel[0] / 8, 0, 1);
    (3 * standing + upright) / 4 * (5 * moving + 1) / 6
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
