interval: 0.005      # s between updates
regularization: 1.0  # P starts as the identity over this
batch_size: 16       # conditions that run side by side; 1 takes them in turn
error: current       # current, leading_current or rate
