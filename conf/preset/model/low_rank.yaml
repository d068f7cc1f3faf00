# @package _global_
model:
  rank: 16  # at 8 or less, delayed_match often stalls
trainer:
  max_epochs: 12
