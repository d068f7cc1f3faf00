name: logistic
n_units: 7              # the last is the output; the paper has 6 to 20
n_inputs: 2             # 2 for the info and load lines
n_networks: 1           # trained as one batch
excitatory: false       # keep all recurrent weights at or above 0
self_connections: true  # without them, use task.lag=1
resting_bias: -2.5      # of every unit
train_bias: null        # by default, only in an excitatory network
dt: 0.01                # s; only labels the steps, as the paper has no time scale
