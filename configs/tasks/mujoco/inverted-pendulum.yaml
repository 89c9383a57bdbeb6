# Gymnasium's InvertedPendulum-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: inverted_pendulum.xml
  frame_skip: 2
  reset_noise: 0.01
  observation:
    - {name: position, value: qpos}
    - {name: velocity, value: qvel, rate_of: position}
  catastrophe: abs(joint.hinge.pos) > 0.2
  reward: "ended ? 0 : 1"
max_steps: 1000
belief: hold

steps: 200000
envs: 16
discount: 0.99
ppo:
  horizon: 128
  batch: 128
  epochs: 10
  learning_rate: 0.0003
  initial_std: 0.5
