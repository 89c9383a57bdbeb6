# Gymnasium's Reacher-v5. The model is in its folder gymnasium/envs/mujoco/assets:
# put it beside this file, or pass --set mujoco.model=PATH.
mujoco:
  model: reacher.xml
  frame_skip: 2
  reset:
    # The target lies anywhere within 0.2 m of the shoulder, with even chance.
    qpos: >-
      let radius = 0.2 * sqrt(uniform(0, 1)); let bearing = uniform(-pi, pi);
      [uniform(qpos[:2] - 0.1, qpos[:2] + 0.1), radius * cos(bearing), radius * sin(bearing)]
    qvel: "[uniform([-0.005, -0.005], 0.005), 0, 0]"
  observation:
    - {name: cosines, value: "cos(qpos[:2])"}
    - {name: sines, value: "sin(qpos[:2])"}
    - {name: target, value: "qpos[2:]"}
    - {name: velocity, value: "qvel[:2]"}
    - {name: offset, value: "body.fingertip.pos[:2] - body.target.pos[:2]"}
  reward: -norm(body.fingertip.pos - body.target.pos) - sum(ctrl ** 2)
max_steps: 50
belief: hold

steps: 500000
envs: 16
discount: 0.9
ppo:
  horizon: 128
  batch: 128
  epochs: 10
  learning_rate: 0.0003
  initial_std: 0.5
