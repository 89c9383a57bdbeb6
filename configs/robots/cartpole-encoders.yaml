# The demo's robot: a cart and a pole, each with an encoder, and no velocities.
name: cartpole

mqtt:
  broker: tcp://127.0.0.1:1883

loop:
  period: 20ms
  trigger: cartpole/cart # tick as soon as this sensor reports

sensors:
  - topic: cartpole/pole # {"angle": 0.01}
    timeout: 500ms
    channels:
      - {name: angle, noise: 0.002}
  - topic: cartpole/cart # {"position": 0.1}
    timeout: 500ms
    channels:
      - {name: position, noise: 0.005}

policy:
  # Written by `surefoot export`. The file names its channels, belief and window.
  model: cartpole.onnx

action:
  topic: cartpole/force # newtons
  min: -10
  max: 10
  safe: 0

safety:
  max_overruns: 25 # a busy workstation can pause a program for a while
