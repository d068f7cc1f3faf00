# @package _global_
# Test your spike trains, or a model's, for temporal structure
defaults:
  - /data: spikes
  - /experiment/zipser/train
  - /spiking: pools
  - _self_

experiment: spikes/structure
m: [8, 16, 32]   # intervals in a sum
n_shuffles: 100  # of the intervals
network: 0       # of an ensemble; without data.path only
n_steps: 25000   # of the model's spikes; without data.path only
