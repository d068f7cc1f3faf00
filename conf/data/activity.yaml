path: null    # a file, or a list with one for each condition
key: null     # the array inside it
axes: null    # its axes in order, from condition, trial, time, unit
dt: null      # s per sample
window: null  # [start, stop] in s, the stop left out
smooth: 0.0   # SD of a Gaussian, in s
