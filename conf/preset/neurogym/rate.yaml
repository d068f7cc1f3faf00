# @package _global_
model:
  gain: 1.5  # at 1, a stimulus fades within a delay of a second, and its gradient with it
