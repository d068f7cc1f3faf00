# @package _global_
# Recall of seven-word lists by the attractor network: primacy and recency
defaults:
  - /model: depression
  - /task: word_list
  - _self_

experiment: attractor/word_list
n_networks: 10  # that results are means over
