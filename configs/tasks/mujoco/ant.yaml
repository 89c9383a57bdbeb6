# Gymnasium's Ant-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: ant.xml
  frame_skip: 5
  reset_noise: 0.1
  reset:
    qvel: normal(0 * qvel, 0.1)
  observation:
    - {name: height, value: "qpos[2]"}
    - {name: orientation, value: "qpos[3:7]"}
    - {name: angle, value: "qpos[7:]"}
    - {name: speed, value: "qvel[:2]"}
    - {name: climb, value: "qvel[2]", rate_of: height}
    - {name: spin, value: "qvel[3:6]"}
    - {name: velocity, value: "qvel[6:]", rate_of: angle}
    - {name: contact, value: "clip(cfrc_ext[6:], -1, 1)"}
  catastrophe: qpos[2] < 0.2 or qpos[2] > 1
  reward: >-
    (body.torso.pos[0] - prev(body.torso.pos[0])) / dt + (ended ? 0 : 1)
    - 0.5 * sum(ctrl ** 2) - 0.0005 * sum(clip(cfrc_ext, -1, 1) ** 2)
max_steps: 1000
belief: hold

steps: 2000000
envs: 16
discount: 0.99
ppo:
  horizon: 128
  batch: 128
  epochs: 10
  learning_rate: 0.0003
  initial_std: 0.5
