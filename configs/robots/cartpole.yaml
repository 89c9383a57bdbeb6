# A cart and a pole, each with a sensor of its own.
name: cartpole

mqtt:
  broker: tcp://127.0.0.1:1883

loop:
  period: 20ms
  trigger: cartpole/cart # tick as soon as this sensor reports

sensors:
  - topic: cartpole/pole # {"angle": 0.01, "rate": -0.2}
    timeout: 500ms
    channels:
      - {name: angle, noise: 0.002}
      - {name: angular_velocity, path: rate, noise: 0.02, rate_of: angle}
  - topic: cartpole/cart # {"position": 0.1, "velocity": null}
    timeout: 500ms
    channels:
      - {name: position, noise: 0.005}
      - {name: velocity, noise: 0.02, rate_of: position}

policy:
  # Written by `surefoot export`. The file names its channels and its belief.
  model: cartpole.onnx

action:
  topic: cartpole/force # newtons
  min: -10
  max: 10
  safe: 0

safety:
  max_overruns: 25 # a busy workstation can pause a program for a while
