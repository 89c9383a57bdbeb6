# A Unitree G1 humanoid under an Isaac Lab velocity policy that stacks five frames.
# It fits the 29-joint example policy of unitree_rl_lab, and has not run on hardware.
name: g1

loop:
  period: 20ms

sensors:
  - topic: g1/imu
    channels:
      - {name: gyro, path: angular_velocity, size: 3}
      - {name: attitude, path: orientation, names: [w, x, y, z], kind: quaternion}
  - topic: g1/joint_states
    channels:
      - name: q
        path: position
        # Isaac Lab's order, breadth first. The message may list them in any.
        names: &joints
          [left_hip_pitch_joint, right_hip_pitch_joint, waist_yaw_joint, left_hip_roll_joint,
           right_hip_roll_joint, waist_roll_joint, left_hip_yaw_joint, right_hip_yaw_joint,
           waist_pitch_joint, left_knee_joint, right_knee_joint, left_shoulder_pitch_joint,
           right_shoulder_pitch_joint, left_ankle_pitch_joint, right_ankle_pitch_joint,
           left_shoulder_roll_joint, right_shoulder_roll_joint, left_ankle_roll_joint,
           right_ankle_roll_joint, left_shoulder_yaw_joint, right_shoulder_yaw_joint,
           left_elbow_joint, right_elbow_joint, left_wrist_roll_joint, right_wrist_roll_joint,
           left_wrist_pitch_joint, right_wrist_pitch_joint, left_wrist_yaw_joint,
           right_wrist_yaw_joint]
      - {name: dq, path: velocity, names: *joints, rate_of: q}
  - topic: g1/target # [forward m/s, left m/s, turn rad/s]
    timeout: 500ms
    channels:
      - {name: target, size: 3, setpoint: true}

policy:
  model: g1-velocity.onnx
  period: 20ms
  history: {length: 5, layout: term, order: oldest_first, fill: first}
  observation:
    - {channel: gyro, scale: 0.2}
    - {term: gravity, channel: attitude, order: wxyz}
    - {channel: target}
    - channel: q
      offset: &pose
        [-0.1, -0.1, 0, 0, 0, 0, 0, 0, 0, 0.3, 0.3, 0.3, 0.3, -0.2, -0.2,
         0.25, -0.25, 0, 0, 0, 0, 0.97, 0.97, 0.15, -0.15, 0, 0, 0, 0]
    - {channel: dq, scale: 0.05}
    - {term: last_action}

action:
  topic: g1/command # joint targets in radians
  scale: 0.25
  offset: *pose
  names: *joints
  order: # the motors' order, limb by limb
    [left_hip_pitch_joint, left_hip_roll_joint, left_hip_yaw_joint, left_knee_joint,
     left_ankle_pitch_joint, left_ankle_roll_joint, right_hip_pitch_joint, right_hip_roll_joint,
     right_hip_yaw_joint, right_knee_joint, right_ankle_pitch_joint, right_ankle_roll_joint,
     waist_yaw_joint, waist_roll_joint, waist_pitch_joint, left_shoulder_pitch_joint,
     left_shoulder_roll_joint, left_shoulder_yaw_joint, left_elbow_joint, left_wrist_roll_joint,
     left_wrist_pitch_joint, left_wrist_yaw_joint, right_shoulder_pitch_joint,
     right_shoulder_roll_joint, right_shoulder_yaw_joint, right_elbow_joint, right_wrist_roll_joint,
     right_wrist_pitch_joint, right_wrist_yaw_joint]
  safe: release
