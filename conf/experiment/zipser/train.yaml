# @package _global_
# Train Zipser's active-memory network by backpropagation through time
defaults:
  - /model: logistic
  - /task: load_and_hold
  - /learning: adam
  - /trainer: default
  - _self_

experiment: zipser/train
trainer:
  max_epochs: 30
