"""Sussillo & Abbott 2009."""
