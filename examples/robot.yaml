# The robot of robot.py, under a policy trained on configs/tasks/pendulum-ppo.yaml.
name: arm

loop:
  period: 50ms
  trigger: arm/sensors/joint

sensors:
  - topic: arm/sensors/joint
    channels:
      - {name: cos}
      - {name: sin}
      - {name: angular_velocity, path: rate}

policy:
  model: pendulum.onnx

action:
  topic: arm/command # torque in N·m
  min: -2
  max: 2
  safe: release
  # echo: arm/sensors/echo # lets the daemon measure the link
