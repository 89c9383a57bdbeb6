# A wheeled Unitree B2W under an LSTM policy.
# It fits the locomotion policy of sru-robot-deployment, and has not run on hardware.
name: b2w

loop:
  period: 20ms

sensors:
  - topic: b2w/odom # nav_msgs/Odometry, as JSON
    channels:
      - {name: linvel, path: twist.twist.linear, size: 3}
      - {name: gyro, path: twist.twist.angular, size: 3}
      - {name: attitude, path: pose.pose.orientation, names: [x, y, z, w], kind: quaternion}
  - topic: b2w/joint_states # sensor_msgs/JointState
    channels:
      - name: q
        path: position
        names: &joints
          [FL_hip_joint, FR_hip_joint, RL_hip_joint, RR_hip_joint,
           FL_thigh_joint, FR_thigh_joint, RL_thigh_joint, RR_thigh_joint,
           FL_calf_joint, FR_calf_joint, RL_calf_joint, RR_calf_joint,
           FL_foot_joint, FR_foot_joint, RL_foot_joint, RR_foot_joint]
      - {name: dq, path: velocity, names: *joints, rate_of: q}
  - topic: b2w/cmd_vel # geometry_msgs/Twist
    timeout: 500ms
    channels:
      - {name: drive, path: linear, names: [x, y], setpoint: true}
      - {name: turn, path: angular.z, setpoint: true}

policy:
  model: b2w.onnx
  period: 20ms
  # Pairs with such names are found unaided. Both are cleared on arming.
  state:
    - {input: h_in, output: h_out}
    - {input: c_in, output: c_out}
  observation:
    - {channel: linvel}
    - {channel: gyro}
    - {term: gravity, channel: attitude, order: xyzw}
    - {channel: drive}
    - {channel: turn}
    - channel: q
      offset: &pose [0, 0, 0, 0, 0.4, 0.4, 0.4, 0.4, -1.3, -1.3, -1.3, -1.3, 0, 0, 0, 0]
      wrap: 6.283185 # the simulator kept the wheels' angles within ±2π
    - {channel: dq}
    - {term: last_action}

action:
  topic: b2w/command # twelve joint targets in radians, then four wheel speeds in rad/s
  scale: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 5, 5, 5, 5]
  offset: *pose
  safe: release
