"""Fused CPU loops on NumPy arrays. Each gives the same numbers as a plain PyTorch definition."""
