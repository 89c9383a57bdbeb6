# Gymnasium's Walker2d-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: walker2d_v5.xml
  frame_skip: 4
  reset_noise: 0.005
  observation:
    - {name: position, value: "qpos[1:]"}
    - {name: speed, value: "clip(qvel[0], -10, 10)"}
    - {name: velocity, value: "clip(qvel[1:], -10, 10)", rate_of: position}
  catastrophe: qpos[1] <= 0.8 or qpos[1] >= 2 or abs(qpos[2]) >= 1
  reward: "(qpos[0] - prev(qpos[0])) / dt + (ended ? 0 : 1) - 0.001 * sum(ctrl ** 2)"
max_steps: 1000
belief: hold

steps: 1000000
envs: 16
discount: 0.99
ppo:
  horizon: 128
  batch: 128
  epochs: 10
  learning_rate: 0.0003
  initial_std: 0.5
