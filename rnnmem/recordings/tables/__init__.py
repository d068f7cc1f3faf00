"""The second stage: what columns, and arrays that lie side by side, mean.

It ends in activity with known axes, or in spikes, and in what is known of each trial.
"""
