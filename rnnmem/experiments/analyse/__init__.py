"""Taking any checkpoint apart."""

TAKES_CHECKPOINT = True
