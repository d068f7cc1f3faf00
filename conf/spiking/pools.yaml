pool_size: 160  # neurons for each unit
scale: 0.3      # their highest probability of a spike in one step
