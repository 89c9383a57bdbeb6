# A ROS 2 robot under ros2_control. Its joints are those that the policy names.
preset:
  about: "Any ROS 2 robot: JointState, Imu and Joy"
  switch_buttons: [[RB, A], [RB, Y], [RB, B]]
  when_needed:
    - topic: robot/odom
      dds: /odom
      format: cdr
      message: nav_msgs/Odometry
      channels:
        - {name: linvel, path: twist.twist.linear, size: 3}

name: robot

sensors:
  - topic: robot/joint_states
    dds: /joint_states
    format: cdr
    message: sensor_msgs/JointState
    timeout: 100ms
    channels:
      - {name: q, path: position}
      - {name: dq, path: velocity, rate_of: q}
  - topic: robot/imu
    dds: /imu
    format: cdr
    message: sensor_msgs/Imu
    timeout: 100ms
    channels:
      - {name: gyro, path: angular_velocity, size: 3}
      - {name: attitude, path: orientation, names: [w, x, y, z], kind: quaternion}
  - topic: robot/joy
    dds: /joy
    format: cdr
    message: sensor_msgs/Joy
    timeout: 500ms
    channels:
      # TODO: check the axes and the buttons, which are those of an Xbox pad.
      - {name: target, path: axes, index: [1, 0, 3], setpoint: true, deadband: 0.05}
      - name: buttons
        index: [0, 1, 2, 3, 4, 5]
        labels: [A, B, X, Y, LB, RB]
        setpoint: true
        orders:
          - {press: [LB, A], order: [reset, stand]}
          - {press: [RB, X], order: [arm]}
          - {press: [LB, B], order: [disarm]}

belief:
  model: hold # readings reach the policy unfiltered, as in its own deployment

action:
  topic: robot/command
  position: q
  safe: hold # a position controller cannot be told to go limp

standing:
  time: 3s
  tolerance: 0.5

safety:
  tilt: {channel: attitude, max: 1}

# What surefoot-dds sends the robot.
template:
  format: cdr
  message: std_msgs/Float64MultiArray
  fields:
    - {path: data, from: action}

dds:
  command: /forward_position_controller/commands # TODO: your controller's topic; its joints must be in the action's order
