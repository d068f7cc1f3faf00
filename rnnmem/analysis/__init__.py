"""Pure functions from arrays to numbers. Activity is (..., time, unit)."""
