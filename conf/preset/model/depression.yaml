# @package _global_
model:
  n_excitatory: 30
  dt: 0.002
learning:
  batch_size: 32
  batches_per_epoch: 10
