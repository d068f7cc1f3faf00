# @package _global_
defaults:
  - _self_
  - optional /preset/neurogym@_global_: ${model}

model:
  dt: 0.05
learning:
  learning_rate: 0.003
  batch_size: 32
  batches_per_epoch: 100
trainer:
  max_epochs: 15
