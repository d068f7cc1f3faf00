path: null         # a file or folder, or a list with one for each condition
key: null          # the array or series inside it
axes: null         # its axes in order, from condition, trial, time, unit
dt: null           # s per sample, unless the file says; for spikes, the width of a bin
window: null       # [start, stop] in s, the stop left out; from the event, with align
smooth: 0.0        # SD of a Gaussian, in s
units: null        # ids, ranges such as 0-49, good, or all; by default all but noise and non-cells
kind: null         # spikes, to bin spike times from text or arrays
sample_rate: null  # Hz, for spike times that are not in seconds
trials: null       # a table with a row for each trial; by default the file's own
align: null        # its column of event times
condition: null    # its column, or columns, to group trials by
deconvolve: null   # inverse or oasis, to turn fluorescence into rates
tau: null          # the indicator's decay time, in s
neuropil: null     # the share of suite2p's Fneu to subtract; 0.7 by default
memory_limit: 8.0  # GB, for reading and for the fit
