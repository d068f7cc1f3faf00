# The timing of the paper's T-maze, and its 132 non-choice-specific neurons of 569.
defaults:
  - cued
  - _self_

duration: 10.5
delay_end: 7.0
shared_fraction: 0.232
