# Tune MuJoCo Playground's Go1 policy to walk while half of its readings are lost.
# Put a Go1's scene beside this file and its policy beside the robot file,
# or pass --set rehearsal.model=PATH and --set rehearsal.config=PATH.
rehearsal:
  model: go1_flat.xml
  config: ../robots/go1-playground.yaml
  target: [1, 0, 0]
  faults: [shoves.speed=1]
sensors:
  loss: 0.5
belief: hold

steps: 1000000
envs: 16
discount: 0.98
network: # of the value and of fear
  hidden: [256, 128]
  activation: relu
fear:
  factor: 0.2
  penalty: 5
  radius: 20
ppo:
  horizon: 512
  batch: 1024
  epochs: 4
