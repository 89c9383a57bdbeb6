actions: continuous
belief: hold
discount: 0.95
env: pendulum
envs: 1
fear:
    factor: 1
    phase_in: 0
    radius: 10
max_steps: 0
network:
    activation: relu
    hidden:
        - 2
ppo:
    batch: 256
    clip: 0.2
    entropy: 0
    epochs: 2
    horizon: 64
    initial_std: 1
    lambda: 0.9
    learning_rate: 0.003
    max_grad_norm: 0.5
seed: 1
sensors:
    loss: 0
steps: 64
