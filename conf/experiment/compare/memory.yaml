# @package _global_
# The four memories with the same cues, units, noise and decoder
defaults:
  - /sweep: grid
  - _self_

experiment: compare/memory
mechanism: sequence  # swept, unless you set it
n_networks: 3        # of each mechanism
terms:
  n_units: 100                        # of each network
  step: 0.1                           # s that a step of the discrete models stands for
  delays: [0.2, 0.5, 1.0, 1.9]        # s after the cue at which it is decoded
  noises: [0.01, 0.1, 0.3, 1.0, 3.0]  # SDs of the argument of each unit's response
  readout_noise: 0.05                 # SD on what the decoder sees, with full activity as 1
  n_trials: 50                        # for each cue
  n_epochs: 10                        # for the two that are trained
sweep:
  x: mechanism
  x_values: [sequence, active_memory, attractor, chain]
