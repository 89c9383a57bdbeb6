# Keep a robot upright on one axle, and drive it at 1 m/s.
mujoco:
  model: ../../models/balancer.xml
  frame_skip: 4
  reset:
    qpos: "[0, 0, uniform(-0.15, 0.15), 0]"
  randomise:
    - {name: mass, range: [0.8, 1.2]}
    - {name: friction, range: [0.7, 1.1]}
    - {name: damping, range: [0.5, 2]}
  observation:
    - {name: pitch, value: joint.pitch.pos}
    - {name: pitch_rate, value: "sensor.gyro[1]", rate_of: pitch}
    - {name: wheel_speed, value: sensor.encoder}
  catastrophe: abs(joint.pitch.pos) > 0.6
  reward: "ended ? 0 : 0.2 + 0.8 * exp(-2 * (joint.x.vel - 1) ** 2) - 0.02 * ctrl[0] ** 2"
max_steps: 500
sensors:
  noise: [0.005, 0.02, 0.1]
  loss: 0.1

steps: 300000
envs: 16
discount: 0.98
ppo:
  initial_std: 0.5
