# @package task
input_strength: 0.707  # SD of the frozen input
input_tau: 1.0         # s, its correlation time
eps: 0.01              # target rates are kept this far from 0 and 1
noise: 0.0             # SD of fresh noise in the input, for a step of 1 ms
