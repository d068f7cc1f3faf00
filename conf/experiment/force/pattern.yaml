# @package _global_
# Classic FORCE: a fed-back readout learns a sum of sines
defaults:
  - /model: feedback
  - /task: pattern
  - /trainer: default
  - _self_

experiment: force/pattern
learning:
  interval: 0.002        # s between updates
  regularization: 1.0    # P starts as the identity over this
  periods_per_epoch: 12  # of the target
trainer:
  max_epochs: 4
