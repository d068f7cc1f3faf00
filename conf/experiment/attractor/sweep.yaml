# @package _global_
# The attractor network over a grid of one or two settings
defaults:
  - /model: depression
  - /task: two_choice
  - /sweep: grid
  - _self_

experiment: attractor/sweep
n_networks: 10  # at each point
sweep:
  x: model.self_weight
  x_values: "71:110:11"
  y: model.cross_weight
  y_values: "0:0.56:11"
