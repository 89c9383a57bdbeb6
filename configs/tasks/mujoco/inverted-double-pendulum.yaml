# Gymnasium's InvertedDoublePendulum-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: inverted_double_pendulum.xml
  frame_skip: 5
  reset_noise: 0.1
  reset:
    qvel: normal(0 * qvel, 0.1)
  observation:
    - {name: cart, value: joint.slider.pos}
    - {name: sines, value: "sin(qpos[1:])"}
    - {name: cosines, value: "cos(qpos[1:])"}
    - {name: cart_velocity, value: "clip(qvel[0], -10, 10)", rate_of: cart}
    - {name: pole_velocity, value: "clip(qvel[1:], -10, 10)"}
    - {name: limit_force, value: "clip(qfrc_constraint[0], -10, 10)"}
  catastrophe: site.tip.pos[2] <= 1
  reward: >-
    (ended ? 0 : 10) - 0.01 * site.tip.pos[0] ** 2 - (site.tip.pos[2] - 2) ** 2
    - 0.001 * qvel[1] ** 2 - 0.005 * qvel[2] ** 2
max_steps: 1000
belief: hold

steps: 500000
envs: 16
discount: 0.99
ppo:
  horizon: 128
  batch: 128
  epochs: 10
  learning_rate: 0.0003
  initial_std: 0.5
