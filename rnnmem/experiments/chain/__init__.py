"""Toyoizumi 2012."""
