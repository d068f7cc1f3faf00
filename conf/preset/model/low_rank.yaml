# @package _global_
model:
  n_units: 64
  dt: 0.02
