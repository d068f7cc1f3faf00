"""Feedforward and synfire chains."""

PAPER = "Toyoizumi 2012"
