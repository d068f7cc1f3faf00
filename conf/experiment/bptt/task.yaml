# @package _global_
# Train any differentiable model on any task, through input and readout layers
defaults:
  - /model: rate
  - /task: flip_flop
  - /constraints: none
  - /learning: adam
  - /trainer: default
  - _self_
  # Sizes and steps at which each model and task trains well by gradient descent.
  - optional /preset/model@_global_: ${model}
  - optional /preset/task@_global_: ${task}

experiment: bptt/task
learning:
  learning_rate: 0.01
  window: null
  batches_per_epoch: 50
  test_trials: 1000
  clip_norm: 1.0
trainer:
  max_epochs: 8
