"""Small trained networks that ship with rnnmem. README.md says how each was made."""
