name: pools
n_units: 7
n_inputs: 2
pool_size: 160
scale: 0.3
dt: 0.01
