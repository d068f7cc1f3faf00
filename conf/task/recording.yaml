defaults:
  - parts/frozen_input
  - _self_

name: recording
input_tau: 0.3
input_dt: 0.01   # s between draws of the frozen input
normalise: true  # false takes the recording as rates of the units themselves
