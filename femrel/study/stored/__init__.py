"""Turns an output folder back into Results."""
