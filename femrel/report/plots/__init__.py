"""Draws a report's pictures with Matplotlib."""
