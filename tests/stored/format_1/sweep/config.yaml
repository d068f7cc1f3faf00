format: 1
experiment: chain/lifetime
out: sweep
seed: 0
threads: null
device: auto
backend: auto
resume: null
init_from: null
imports: []
sweep:
  x: model.noise
  x_values:
  - 0.4
  - 0.6
  y: null
  y_values: null
  n_jobs: 1
  job: null
  merge_only: false
sizes:
- 100
- 1000
input: 0.3
criterion: 0.9
max_layer_size: 400
model:
  noise: 0.4
command: rnnmem experiment=chain/lifetime 'sizes=[100,1000]' input=0.3 sweep.x=model.noise
  'sweep.x_values=[0.4,0.6]' out=sweep
versions:
  python: 3.11.7
  rnnmem: 0.1.0
  torch: 2.13.0+cpu
  lightning: 2.6.6
  hydra-core: 1.3.8
  numpy: 2.2.6
  numba: 0.68.1
  scipy: 1.17.1
