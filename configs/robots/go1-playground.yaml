# A Unitree Go1 under MuJoCo Playground's joystick policy.
name: go1

loop:
  period: 20ms

sensors:
  - topic: go1/base
    channels:
      - {name: linvel, path: velocity, size: 3, noise: 0.03} # m/s, in the body's frame
      - {name: gyro, path: imu.gyro, size: 3, noise: 0.03}
      - {name: gravity, path: imu.gravity, size: 3, noise: 0.01} # [0, 0, -1] when level
  - topic: go1/joints # hip, thigh and calf of the legs FR, FL, RR and RL
    channels:
      - {name: q, path: position, size: 12, noise: 0.005}
      - {name: dq, path: velocity, size: 12, noise: 0.2, rate_of: q}
  - topic: go1/joystick
    timeout: 500ms # then the robot stands still
    channels:
      - {name: target, path: twist, size: 3, setpoint: true} # forward, left, turn

policy:
  model: go1_policy.onnx # from the Playground's sim2sim example
  period: 20ms
  observation:
    - {channel: linvel}
    - {channel: gyro}
    - {channel: gravity}
    - {channel: q, offset: &pose [0.1, 0.9, -1.8, -0.1, 0.9, -1.8, 0.1, 0.9, -1.8, -0.1, 0.9, -1.8]}
    - {channel: dq}
    - {term: last_action}
    - {channel: target}

action:
  topic: go1/command # joint targets in radians
  scale: 0.5
  offset: *pose
  min: [-0.863, -0.686, -2.818, -0.863, -0.686, -2.818, -0.863, -0.686, -2.818, -0.863, -0.686, -2.818]
  max: [0.863, 4.501, -0.888, 0.863, 4.501, -0.888, 0.863, 4.501, -0.888, 0.863, 4.501, -0.888]
  safe: release
