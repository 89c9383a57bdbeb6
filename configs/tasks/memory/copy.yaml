# Copy-k: name the symbol that showed `lag` steps ago.
env: copy
params: [{name: lag, value: 3}]
belief: hold

steps: 8000000 # 300000 solve it; the rest quiet the other lags
envs: 64
discount: 0 # an answer is paid at once
memory:
  kind: linoss
  size: 48
  span: 64
network:
  hidden: [] # oscillators and a linear head can be an exact delay line
ppo:
  horizon: 64
  batch: 1024
  epochs: 1
  learning_rate: 0.02
  # These two shrink the influence of other lags, which the return alone leaves.
  entropy: 1.1
  weight_decay: 0.03
