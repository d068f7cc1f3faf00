path: null    # a file of spike times, or a list of them; without it, a model's spikes are tested
key: null     # the column of times
dt: null      # s per tick, for times that are not in seconds
epochs: null  # [[start, stop], ...] in s, or a table of them
