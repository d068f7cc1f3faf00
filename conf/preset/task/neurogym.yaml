# @package _global_
model:
  dt: 0.05
trainer:
  max_epochs: 12
