# A Unitree Go2, worked by its remote control. It has not run on hardware.
preset:
  about: Unitree Go2 quadruped, 12 joints
  # The motors, in the order of LowState and LowCmd.
  joints: &motors
    [FR_hip_joint, FR_thigh_joint, FR_calf_joint, FL_hip_joint, FL_thigh_joint, FL_calf_joint,
     RR_hip_joint, RR_thigh_joint, RR_calf_joint, RL_hip_joint, RL_thigh_joint, RL_calf_joint]
  # The joints' stops, in radians.
  min: [-1.0472, -1.5708, -2.7227, -1.0472, -1.5708, -2.7227, -1.0472, -0.5236, -2.7227, -1.0472, -0.5236, -2.7227]
  max: [1.0472, 3.4907, -0.8378, 1.0472, 3.4907, -0.8378, 1.0472, 4.5379, -0.8378, 1.0472, 4.5379, -0.8378]
  # The motor of each of Isaac Lab's joints, which go breadth first.
  isaac_order: [3, 0, 9, 6, 4, 1, 10, 7, 5, 2, 11, 8]
  imu_body: base
  switch_buttons: [[R1, A], [R1, Y], [R1, B], [R1, up], [R1, right], [R1, down], [R1, left]]

name: go2

loop:
  period: 20ms

sensors:
  - topic: go2/lowstate
    dds: rt/lowstate
    format: cdr
    message: unitree_go/LowState
    timeout: 150ms
    channels:
      - name: q
        path: motor_state.*.q
        index: &slots [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]
        labels: *motors
        noise: 0.001
      - {name: dq, path: motor_state.*.dq, index: *slots, labels: *motors, rate_of: q, noise: 0.05}
      - {name: gyro, path: imu_state.gyroscope, size: 3, noise: 0.01}
      - {name: attitude, path: imu_state.quaternion, labels: [w, x, y, z], kind: quaternion}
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
  topic: go2/command
  format: binary
  ttl: 140ms # a hiccup that long is better ridden out than ended in a fall
  position: q
  safe: damp
  damping: 3

standing:
  time: 2s
  tolerance: 0.5
  kp: [60, 80, 80, 60, 80, 80, 60, 80, 80, 60, 80, 80]
  kd: [5, 4, 4, 5, 4, 4, 5, 4, 4, 5, 4, 4]

safety:
  tilt: {channel: attitude, max: 1}

# What surefoot-dds sends the robot.
template:
  format: cdr
  message: unitree_go/LowCmd
  fields:
    - {path: head, value: [254, 239]}
    - {path: level_flag, value: 255}
    - {path: motor_cmd.*.mode, value: 1}
    - {path: motor_cmd.*.q, from: action}
    - {path: motor_cmd.*.kp, from: kp}
    - {path: motor_cmd.*.kd, from: kd}
    - {path: crc, checksum: unitree}

dds:
  command: rt/lowcmd
  rate: 500
