# A small lure at the start, and the prize at the far end: random steps rarely get there.
env: chain
params: [{name: length, value: 30}]
belief: hold

algorithm: dqn
steps: 40000
envs: 4
discount: 0.97
network:
  hidden: [32]
  activation: tanh
dqn:
  warm_up: 100
  thompson: true
