# @package _global_
# Zipser's network with spikes: histograms, rasters, and switching between attractors
defaults:
  - /experiment/zipser/train
  - /spiking: pools
  - _self_

experiment: zipser/spiking
network: 0      # of an ensemble
n_trials: 500   # for each histogram
n_steps: 25000  # of the long run
