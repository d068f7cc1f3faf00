defaults:
  - parts/frozen_input
  - _self_

name: sequence
duration: 10.5      # s
bump_variance: 0.3  # s²
