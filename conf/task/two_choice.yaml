defaults:
  - parts/pulses
  - parts/decoding
  - _self_

name: two_choice
n_cues: 6  # in a sequence
