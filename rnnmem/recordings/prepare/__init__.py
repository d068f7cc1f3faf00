"""The third stage: choose units, bin, align, smooth and average."""
