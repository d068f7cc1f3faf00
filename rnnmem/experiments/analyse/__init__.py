"""Taking any checkpoint apart."""
