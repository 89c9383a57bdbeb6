# A Unitree G1 with 29 joints, worked by its remote control. It has not run on hardware.
preset:
  about: Unitree G1 humanoid, 29 joints
  # The motors, in the order of LowState and LowCmd.
  joints: &motors
    [left_hip_pitch_joint, left_hip_roll_joint, left_hip_yaw_joint, left_knee_joint,
     left_ankle_pitch_joint, left_ankle_roll_joint,
     right_hip_pitch_joint, right_hip_roll_joint, right_hip_yaw_joint, right_knee_joint,
     right_ankle_pitch_joint, right_ankle_roll_joint,
     waist_yaw_joint, waist_roll_joint, waist_pitch_joint,
     left_shoulder_pitch_joint, left_shoulder_roll_joint, left_shoulder_yaw_joint, left_elbow_joint,
     left_wrist_roll_joint, left_wrist_pitch_joint, left_wrist_yaw_joint,
     right_shoulder_pitch_joint, right_shoulder_roll_joint, right_shoulder_yaw_joint, right_elbow_joint,
     right_wrist_roll_joint, right_wrist_pitch_joint, right_wrist_yaw_joint]
  # The joints' stops, in radians.
  min: [-2.5307, -0.5236, -2.7576, -0.0873, -0.8727, -0.2618, -2.5307, -2.9671, -2.7576, -0.0873, -0.8727, -0.2618,
        -2.618, -0.52, -0.52,
        -3.0892, -1.5882, -2.618, -1.0472, -1.9722, -1.6144, -1.6144,
        -3.0892, -2.2515, -2.618, -1.0472, -1.9722, -1.6144, -1.6144]
  max: [2.8798, 2.9671, 2.7576, 2.8798, 0.5236, 0.2618, 2.8798, 0.5236, 2.7576, 2.8798, 0.5236, 0.2618,
        2.618, 0.52, 0.52,
        2.6704, 2.2515, 2.618, 2.0944, 1.9722, 1.6144, 1.6144,
        2.6704, 1.5882, 2.618, 2.0944, 1.9722, 1.6144, 1.6144]
  # The motor of each of Isaac Lab's joints, which go breadth first.
  isaac_order: [0, 6, 12, 1, 7, 13, 2, 8, 14, 3, 9, 15, 22, 4, 10, 16, 23, 5, 11, 17, 24, 18, 25, 19, 26, 20, 27, 21, 28]
  imu_body: pelvis
  torso: {body: torso_link, joints: [waist_yaw_joint, waist_roll_joint, waist_pitch_joint], axes: zxy}
  switch_buttons: [[R1, A], [R1, Y], [R1, B], [R1, up], [R1, right], [R1, down], [R1, left]]
  # What holosoma's code has for this robot, and its models do not.
  holosoma:
    pose: [-0.312, 0, 0, 0.669, -0.363, 0, -0.312, 0, 0, 0.669, -0.363, 0, 0, 0, 0,
           0.2, 0.2, 0, 0.6, 0, 0, 0, 0.2, -0.2, 0, 0.6, 0, 0, 0]
    gyro_scale: 0.25
    dq_scale: 0.05

name: g1

loop:
  period: 20ms

sensors:
  - topic: g1/lowstate
    dds: rt/lowstate
    format: cdr
    message: unitree_hg/LowState
    timeout: 150ms
    channels:
      - name: q
        path: motor_state.*.q
        index: &slots [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28]
        labels: *motors
        noise: 0.001
      - {name: dq, path: motor_state.*.dq, index: *slots, labels: *motors, rate_of: q, noise: 0.05}
      - {name: gyro, path: imu_state.gyroscope, size: 3, noise: 0.01}
      - {name: attitude, path: imu_state.quaternion, labels: [w, x, y, z], kind: quaternion}
      - {name: mode_machine, setpoint: true} # each command must repeat it
      # The sticks: forward and left in m/s, and the turn in rad/s.
      - name: target
        path: wireless_remote
        unpack: float32
        index: [20, 4, 8]
        scale: [1, -1, -1]
        setpoint: true
        deadband: 0.05
      - name: buttons
        path: wireless_remote
        unpack: uint16
        index: [2]
        setpoint: true
        bits: [R1, L1, Start, Select, R2, L2, F1, F2, A, B, X, Y, up, right, down, left]
        orders:
          - {press: [L2, up], order: [reset, stand]}
          - {press: [R1, X], order: [arm]}
          - {press: [L2, B], order: [disarm]}

belief:
  model: hold # readings reach the policy unfiltered, as in its own deployment

action:
  # There is no min or max: policies aim past the joints' stops on purpose, to make torque.
  topic: g1/command
  format: binary
  ttl: 140ms # a hiccup that long is better ridden out than ended in a fall
  position: q
  safe: damp
  damping: 3

standing:
  time: 3s
  tolerance: 0.5
  kp: [100, 100, 100, 150, 40, 40, 100, 100, 100, 150, 40, 40, 200, 200, 200,
       40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40, 40]
  kd: [2, 2, 2, 4, 2, 2, 2, 2, 2, 4, 2, 2, 5, 5, 5, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10]

safety:
  tilt: {channel: attitude, max: 1}

# What surefoot-dds sends the robot.
template:
  format: cdr
  message: unitree_hg/LowCmd
  fields:
    - {path: mode_machine, echo: mode_machine}
    - {path: motor_cmd.*.mode, value: 1}
    - {path: motor_cmd.*.q, from: action}
    - {path: motor_cmd.*.kp, from: kp}
    - {path: motor_cmd.*.kd, from: kd}
    - {path: crc, checksum: unitree}

dds:
  command: rt/lowcmd
  rate: 500
