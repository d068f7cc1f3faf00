early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping  # ends training when the score stalls
  monitor: null   # a logged name; by default the score that chooses the best epoch
  mode: null      # min or max; needed with another monitor
  patience: 3     # scored epochs without a gain
  min_delta: 0.0  # the least change that counts as a gain
