"""Averages of a risk over process scatter."""
