action_delay: 0
actions: ""
algorithm: ppo
belief: ""
bi_ppo:
    epochs: 10
    hidden:
        - 64
        - 64
    learning_rate: 0.004
    past: 0
    plain: false
discount: 0.99
dqn:
    batch: 64
    buffer: 100000
    epsilon: 0.05
    explore: 0.2
    learning_rate: 0.001
    noise: 1
    prior: 1
    target_every: 100
    thompson: false
    updates: 0.25
    warm_up: 1000
env: pendulum
envs: 16
fear:
    factor: 0
    phase_in: 0
    radius: 10
inputs:
    last_action: false
    std: false
max_steps: 0
memory:
    kind: ""
    layers: 1
    norm: false
    size: 32
    span: 32
mujoco:
    catastrophe: ""
    frame_skip: 0
    model: ""
    reset:
        qpos: ""
        qvel: ""
    reset_noise: 0
    reward: ""
    terminated: ""
network:
    activation: tanh
    hidden:
        - 2
ppo:
    batch: 256
    clip: 0.2
    entropy: 0
    epochs: 4
    gtrpo: false
    horizon: 128
    initial_std: 1
    lambda: 0.95
    learning_rate: 0.001
    max_grad_norm: 0.5
    trust: 20
    weight_decay: 0
processes: 0
sac:
    batch: 128
    buffer: 300000
    burn_in: 8
    choice_entropy: 0.5
    entropy: -1
    learning_rate: 0.001
    tau: 0.01
    temperature: 0.2
    updates: 0.5
    warm_up: 1000
seed: 1
sensors:
    bursts:
        length: 0
        rate: 0
    delay: 0
    loss: 0
    outliers:
        rate: 0
    state_loss: 0
steps: 512
timeout: 0s
workdir: ""
