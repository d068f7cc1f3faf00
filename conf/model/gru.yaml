name: gru
n_units: 64  # each with 3 inputs, one for each gate and one for the new value
gain: 1.0    # the first weights have SD gain / sqrt(n_units)
tau: 0.2     # s; about how long a unit remembers before training
dt: 0.02     # s that a step stands for
