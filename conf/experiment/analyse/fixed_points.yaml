# @package _global_
# The fixed and slow points of the network in init_from, and their stability
experiment: analyse/fixed_points
input: null    # the constant input; by default none, or a PINned network's own at mid-trial
time: null     # s; take the input of the first trial at this time instead
n_starts: 100  # states from the task's trials, to search from
jitter: 0.1    # noise on them, in SDs of the state
n_trials: 32   # that those states come from
network: 0     # of an ensemble
