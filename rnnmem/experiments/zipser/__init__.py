"""Zipser, Kehoe, Littlewort & Fuster 1993."""
