name: evidence
n_cues: 7
cue: 0.1       # s, as are the other periods
gap: 0.04
delay: 0.2
response: 0.1
noise: 0.1     # SD on each stimulus input, at each step
