name: delayed_cue
n_cues: 2
cue: 0.1       # s, as are the other periods
delay: 0.2
response: 0.1
noise: 0.1     # SD on each stimulus input, at each step
