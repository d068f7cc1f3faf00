name: synfire
n_chains: 10
n_layers: 20
layer_size: 20
epsp: 0.8         # mV at its peak, from one spike of the layer before
input_epsp: 10.0  # mV, from one pulse
background: 7.0   # mV
noise: 5.0        # mV, the SD of the voltage without a threshold
rest: -70.0       # mV, and the reset
threshold: -50.0  # mV
tau: 0.01         # s, as are the rest
tau_synapse: 0.005
refractory_period: 0.002
dt: 0.0001
