# @package _global_
task:
  n_steps: 60
