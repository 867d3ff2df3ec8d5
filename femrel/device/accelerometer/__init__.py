"""The built-in comb accelerometer."""
