name: delayed_match
n_stimuli: 4   # to choose from
stimulus: 0.2  # s
delay: 0.5     # s
response: 0.1  # s
noise: 0.1     # SD on each stimulus input, at each step
