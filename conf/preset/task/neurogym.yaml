# @package _global_
model:
  dt: 0.05
