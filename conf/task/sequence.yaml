defaults:
  - recording
  - _self_

input_tau: 1.0
duration: 10.5      # s
bump_variance: 0.3  # s²
