"""The two-choice experiment, under defaults with more cues."""

from rnnmem.experiments.pinning.two_choice import experiment

__all__ = ["experiment"]
