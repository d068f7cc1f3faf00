# @package _global_
# Silence, drive or shake units of the network in init_from, and test its memory
experiment: analyse/perturb
perturb:
  kind: silence  # silence, drive or noise
  window: null   # [start, stop] in s; from 40% to 50% of the trial, or of a PINned delay
  units: null    # a list, in place of random sets: names, or indices except for a dynamics/fit
  regions: null  # a list of the regions of a fit, whose neurons are all perturbed
  fractions: [0.1, 0.25, 0.5, 1.0]  # the sizes of the random sets
  n_repeats: 3   # random sets of each size
  level: 1.0     # of driven units, as a fraction of full activity, or of a dynamics/fit's peaks
  noise: 0.1     # SD that builds up in the state over 10 ms, on the same scale
n_trials: 200  # for a task that draws its trials
network: 0     # of an ensemble
