# @package _global_
# The responses of Zipser's network in a delay trial, and its attractors
defaults:
  - /experiment/zipser/train
  - _self_

experiment: zipser/dynamics
network: 0  # the one that is drawn
model:
  n_networks: 8
