name: stp
n_units: 64
facilitating_fraction: 0.5
gain: 2.0
tau: 0.1       # s
tau_fast: 0.2  # s: x of facilitating units, u of depressing ones
tau_slow: 1.5  # s: the other two
facilitating_utilisation: 0.15
depressing_utilisation: 0.45
dt: 0.02
