"""The active-memory network."""

PAPER = "Zipser, Kehoe, Littlewort & Fuster 1993"
