# @package _global_
# Left/right evidence in an attractor network with depressing synapses
defaults:
  - /model: depression
  - /task: two_choice
  - _self_

experiment: attractor/two_choice
n_networks: 10  # that results are means over
