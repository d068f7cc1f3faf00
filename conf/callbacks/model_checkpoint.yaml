model_checkpoint:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint  # keeps more in checkpoints/more/
  every_n_epochs: 1               # between them
  save_top_k: -1                  # -1 keeps them all
  filename: after_{epoch}         # Lightning counts epochs from 0
  auto_insert_metric_name: false  # true would write epoch=3
