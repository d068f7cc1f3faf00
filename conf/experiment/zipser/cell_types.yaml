# @package _global_
# Storage, gating and mixed units, and the classes of Zipser's Table 1
defaults:
  - /experiment/zipser/train
  - /spiking: pools
  - _self_

experiment: zipser/cell_types
n_trials: 1000  # for each of the two values
model:
  n_networks: 8
