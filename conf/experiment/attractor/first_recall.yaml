# @package _global_
# Which word the attractor network recalls first, in lists of 2 to 10
defaults:
  - /model: depression
  - /task: first_recall
  - _self_

experiment: attractor/first_recall
n_networks: 10  # that results are means over
data:
  path: null         # human free recall to draw beside the model
  list_length: null  # needed unless the files are named like fr10-2.txt
