name: chain
n_layers: 20
layer_size: 10
n_chains: 1
fan_out: false      # layer l has l units, in place of layer_size
nonlinearity: tanh  # tanh, sign or bounded_linear
slope: 2.0
noise: 0.3
dt: 0.01            # s; only labels the steps
