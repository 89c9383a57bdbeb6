# A ROS 2 robot whose messages reach MQTT as JSON. Its joints are those that the policy names.
preset:
  about: "Any ROS 2 robot: JointState, Imu and Twist"
  when_needed:
    - topic: robot/odom # nav_msgs/Odometry
      channels:
        - {name: linvel, path: twist.twist.linear, size: 3}

name: robot

sensors:
  - topic: robot/joint_states # sensor_msgs/JointState
    timeout: 100ms
    channels:
      - {name: q, path: position}
      - {name: dq, path: velocity, rate_of: q}
  - topic: robot/imu # sensor_msgs/Imu
    timeout: 100ms
    channels:
      - {name: gyro, path: angular_velocity, size: 3}
      - {name: attitude, path: orientation, names: [w, x, y, z], kind: quaternion}
  - topic: robot/cmd_vel # geometry_msgs/Twist
    timeout: 500ms
    channels:
      - {name: target, path: linear, names: [x, y], setpoint: true}
      - {name: turn, path: angular.z, setpoint: true}

belief:
  model: hold # readings reach the policy unfiltered, as in its own deployment

action:
  topic: robot/command
  position: q
  safe: damp
  damping: 1 # TODO: each motor's kd while the robot is not driven

standing:
  time: 3s
  tolerance: 0.5

safety:
  tilt: {channel: attitude, max: 1}
