defaults:
  - parts/frozen_input
  - _self_

name: recording
input_tau: 0.3
