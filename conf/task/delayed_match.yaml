name: delayed_match
n_stimuli: 4
stimulus: 0.2  # s, as are the other periods
delay: 0.5
response: 0.1
noise: 0.1     # SD on each stimulus input, at each step
