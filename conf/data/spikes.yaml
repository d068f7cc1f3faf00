path: null         # a file or folder of spikes, or a list; without it, a model's spikes are tested
key: null          # the column or variable of times
dt: null           # s per tick, for times that are not in seconds
sample_rate: null  # or the same in Hz
units: null        # ids, ranges such as 0-49, good, or all; by default all but noise
epochs: null       # [[start, stop], ...] in s, or a table of them
memory_limit: 8.0  # GB
