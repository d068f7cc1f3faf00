"""Analyses of spike trains."""

PAPER = "Zipser, Kehoe, Littlewort & Fuster 1993"
