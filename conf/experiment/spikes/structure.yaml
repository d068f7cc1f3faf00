# @package _global_
# Test your spike trains, or a model's, for temporal structure
defaults:
  - /data: spikes
  - /experiment/zipser/train
  - /spiking: pools
  - _self_

experiment: spikes/structure
m: [8, 16, 32]  # intervals in a sum
n_shuffles: 100
# The model's settings, these two among them, apply only without data.path.
network: 0
n_steps: 25000
