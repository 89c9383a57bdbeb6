# Gymnasium's HalfCheetah-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: half_cheetah.xml
  frame_skip: 5
  reset_noise: 0.1
  reset:
    qvel: normal(0 * qvel, 0.1)
  observation:
    - {name: position, value: "qpos[1:]"}
    - {name: speed, value: "qvel[0]"}
    - {name: velocity, value: "qvel[1:]", rate_of: position}
  reward: (qpos[0] - prev(qpos[0])) / dt - 0.1 * sum(ctrl ** 2)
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
