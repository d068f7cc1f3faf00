name: evidence
n_cues: 7      # in a trial
cue: 0.1       # s
gap: 0.04      # s between cues
delay: 0.2     # s
response: 0.1  # s
noise: 0.1     # SD on each stimulus input, at each step
