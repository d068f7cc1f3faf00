# @package _global_
model:
  n_units: 64
  gain: 1.0
  tau: 0.1
  dt: 0.02
  nonlinearity: tanh
