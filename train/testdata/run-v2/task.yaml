env: cartpole
actions: continuous
belief: hold
steps: 64
envs: 1
start:
    model: policy.onnx
