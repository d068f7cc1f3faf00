"""Sequences and fits by partial in-network training."""

PAPER = "Rajan, Harvey & Tank 2016"
