name: feedback
n_units: 1000
gain: 1.5
tau: 0.01  # s
dt: 0.001  # s
nonlinearity: tanh
