# Written from rnnmem/recordings/settings.py by: python docs/config_tables.py
path: null         # a file or folder of spikes, or a list; without it, a model's are tested
key: null          # the array, series or sheet inside it; a list joins their units
dt: null           # s per tick, for times that are not in seconds
sample_rate: null  # or the same in Hz
units: null        # ids, ranges such as 0-49, good, or all; by default all but rejects
unit_ids: null     # the columns or arrays that give each spike's unit, or name units
memory_limit: 8.0  # GB, for reading and for any fit
epochs: null       # [[start, stop], ...] in s, or a table of them
