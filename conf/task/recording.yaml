defaults:
  - parts/frozen_input
  - _self_

name: recording
input_tau: 0.3
normalise: true  # false takes the recording as rates of the units themselves
