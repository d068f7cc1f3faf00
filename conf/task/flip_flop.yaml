name: flip_flop
n_bits: 3           # inputs, and as many outputs
duration: 2.0       # s
pulse: 0.1          # s
mean_interval: 1.0  # s between the pulses of one input
