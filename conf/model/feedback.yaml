name: feedback
n_units: 500        # recurrent ones
gain: 1.5           # the weights have SD gain / sqrt(n_units)
tau: 0.01           # s
dt: 0.001           # s
nonlinearity: tanh  # or logistic
