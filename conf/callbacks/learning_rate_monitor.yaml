learning_rate_monitor:
  _target_: lightning.pytorch.callbacks.LearningRateMonitor  # logs Adam's rate; needs a logger
