name: delayed_cue
n_stimuli: 2   # to choose from
cue: 0.1       # s
delay: 0.2     # s
response: 0.1  # s
noise: 0.1     # SD on each stimulus input, at each step
