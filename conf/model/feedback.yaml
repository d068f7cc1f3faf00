name: feedback
n_units: 500
gain: 1.5
tau: 0.01  # s
dt: 0.001  # s
nonlinearity: tanh
