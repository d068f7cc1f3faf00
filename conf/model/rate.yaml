name: rate
n_units: 500            # hidden ones included
plastic_fraction: 0.08  # of the units, whose outgoing weights learn
gain: 1.5               # the first weights have SD gain / sqrt(n_units)
tau: 0.01               # s
dt: 0.001               # s
nonlinearity: logistic  # or tanh
threshold: 0.0          # subtracted before the nonlinearity
