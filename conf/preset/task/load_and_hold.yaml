# @package _global_
task:
  n_steps: 60
model:
  dt: 0.08  # a value is shown for one step, so units must follow within it
