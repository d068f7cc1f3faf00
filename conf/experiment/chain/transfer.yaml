# @package _global_
# How a noisy layer hands its mean on: gain and fixed points
defaults:
  - /model: chain
  - _self_

experiment: chain/transfer
other_slopes: [0.8]  # drawn beside model.slope
input: 0.3           # of the simulated trials
n_trials: 1000       # simulated
