# Gymnasium's Swimmer-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: swimmer.xml
  frame_skip: 4
  reset_noise: 0.1
  observation:
    - {name: angle, value: "qpos[2:]"}
    - {name: speed, value: "qvel[:2]"}
    - {name: velocity, value: "qvel[2:]", rate_of: angle}
  reward: (qpos[0] - prev(qpos[0])) / dt - 0.0001 * sum(ctrl ** 2)
max_steps: 1000
belief: hold

steps: 1000000
envs: 4
discount: 0.9999
ppo:
  horizon: 1024
  batch: 256
  epochs: 10
  learning_rate: 0.0003
  initial_std: 0.5
