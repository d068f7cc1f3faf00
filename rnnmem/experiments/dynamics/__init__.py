"""Fits that predict: a network driven by the experiment's inputs, scored on unseen data."""
