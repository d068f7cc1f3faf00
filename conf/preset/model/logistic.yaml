# @package _global_
model:
  n_units: 32
  n_inputs: 8
  resting_bias: 0.0
  train_bias: true
  dt: 0.04
learning:
  learning_rate: 0.03
