# @package _global_
# Remember one of two cues, by sequences or by fixed points
defaults:
  - /model: rate
  - /task: cued
  - /learning: rls
  - /trainer: default
  - _self_

experiment: pinning/two_choice
model:
  plastic_fraction: 0.1
