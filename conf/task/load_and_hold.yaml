name: load_and_hold
n_steps: 1200           # of one stream
load_probability: 0.25  # at each step
lag: 2                  # steps from a load until the output must show it
