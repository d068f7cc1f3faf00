# Written from rnnmem/recordings/settings.py by: python docs/config_tables.py
path: null         # a file or folder, or a list with one for each condition
key: null          # the array, series or sheet inside it; a list joins their units
dt: null           # s per sample, such as 0.02 or 1/30; for spikes, the width of a bin
sample_rate: null  # Hz, of times that are not in seconds, or of frames
units: null        # ids, ranges such as 0-49, good, or all; by default all but rejects
unit_ids: null     # the columns or arrays that give each spike's unit, or name units
memory_limit: 8.0  # GB, for reading and for any fit
axes: null         # the array's axes in order, from condition, trial, time, unit
window: null       # [start, stop] in s, the stop left out; from the event, with align
smooth: 0.0        # SD of a Gaussian, in s
kind: null         # spikes or activity, if there is doubt
trial_ids: null    # the columns or arrays that give each spike's or row's trial
trials: null       # a table with a row for each trial; by default the file's own
align: null        # its column of event times
condition: null    # its column, or columns, to group trials by
deconvolve: null   # inverse or oasis, to turn fluorescence into rates
tau: null          # the indicator's decay time, in s
neuropil: null     # the share of suite2p's Fneu to subtract; 0.7 by default
