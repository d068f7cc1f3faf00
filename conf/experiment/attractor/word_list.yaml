# @package _global_
# Its recall of seven-word lists: primacy and recency
defaults:
  - /model: depression
  - /task: word_list
  - _self_

experiment: attractor/word_list
n_networks: 10
