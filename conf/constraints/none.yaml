excitatory_fraction: null  # Dale's law: the first units excite, and the rest inhibit
density: 1.0               # the fraction of connections that exist, chosen at random
self_connections: true     # false keeps the diagonal at 0
mask: null                 # a .npy file, [post, pre]: 0 where there is no connection
frozen_mask: null          # the same: 1 where a weight keeps its first value
frozen: []                 # whole layers, from input, recurrent and readout
