"""Rajan, Harvey & Tank 2016."""
