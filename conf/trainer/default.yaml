max_epochs: 20              # in all; 0 scores the starting network
max_time: null              # DD:HH:MM:SS, after which the epoch under way is the last
check_val_every_n_epoch: 1  # how often to score
devices: 1                  # processes, for BPTT
precision: 32-true          # or 64-true; for BPTT also bf16-mixed or 16-mixed
enable_progress_bar: true   # true or false
