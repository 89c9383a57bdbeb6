name: trotter
loop: {period: 20ms}
sensors:
  - topic: trotter/state
    timeout: 1s
    channels:
      - {name: attitude, path: imu.quaternion, labels: [w, x, y, z], kind: quaternion}
      - {name: gyro, size: 3, noise: 0.01}
      - name: q
        path: motors.*.q
        labels: &joints [front_left_hip, front_left_knee, front_right_hip, front_right_knee,
                         rear_left_hip, rear_left_knee, rear_right_hip, rear_right_knee]
      - {name: dq, path: motors.*.dq, labels: *joints, rate_of: q}
  - topic: trotter/remote
    timeout: 1s
    channels:
      - {name: target, size: 3, setpoint: true}
belief: {model: hold}
policy:
  model: policy.onnx
  observation: &observation
    - {term: clock, period: 400ms, park: {channel: target, below: 0.01}}
    - {term: gravity, channel: attitude, order: wxyz, offset: [0, 0, -1]}
    - {channel: q, offset: &pose [0.6, -1.2, 0.6, -1.2, 0.6, -1.2, 0.6, -1.2]}
action:
  topic: trotter/command
  names: *joints
  offset: *pose
  position: q
  kp: 30
  kd: 0.8
  safe: damp
  damping: 0.1
standing: {pose: *pose, time: 200ms}
policies:
  - name: bow
    model: policy.onnx
    observation: *observation
    motion: {end: 500ms, then: main}
    action: {names: *joints, offset: [0.9, -1.8, 0.9, -1.8, 0.6, -1.2, 0.6, -1.2], kp: 30, kd: 0.8}
