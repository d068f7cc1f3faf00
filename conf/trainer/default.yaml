max_epochs: 20
max_time: null  # DD:HH:MM:SS, after which the epoch under way is the last
check_val_every_n_epoch: 1
devices: 1
precision: 32-true  # or 64-true
enable_progress_bar: true
