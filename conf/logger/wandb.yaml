wandb:
  _target_: lightning.pytorch.loggers.WandbLogger  # needs pip install wandb
  project: rnnmem  # in Weights & Biases
  offline: false   # true keeps the log in the run folder, to upload later
