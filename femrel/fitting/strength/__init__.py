"""Weibull strength from specimens."""
